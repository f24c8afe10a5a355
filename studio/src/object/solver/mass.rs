//! The mass matrix, which is the same along every axis.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f64x8};

use super::Shapes;
use crate::object::solid::Solid;

/// Each node's neighbours in order, itself too, and the mass between them.
pub struct Mass(Vec<Vec<(usize, f64)>>);

impl Mass {
    pub fn of(solid: &Solid) -> Self {
        let mut rows = vec![Vec::<(usize, f64)>::new(); solid.nodes.len()];
        for cell in &solid.cells {
            for (j, &node) in cell.nodes.iter().enumerate() {
                for (&other, share) in
                    cell.nodes.iter().zip(solid.matrices(cell).mass.col_as_slice(j))
                {
                    match rows[node].binary_search_by_key(&other, |it| it.0) {
                        Ok(at) => rows[node][at].1 += share,
                        Err(at) => rows[node].insert(at, (other, *share)),
                    }
                }
            }
        }
        Self(rows)
    }

    /// A node's column, from the diagonal down.
    pub fn lower(&self, node: usize) -> &[(usize, f64)] {
        &self.0[node][self.0[node].partition_point(|it| it.0 < node)..]
    }

    pub fn times(&self, shapes: &Shapes) -> Shapes {
        let mut product = Shapes::zeros(shapes.count(), shapes.unknowns());
        dispatch!(Level::new(), simd => multiply(simd, &self.0, shapes, &mut product));
        product
    }
}

#[inline(always)]
fn multiply<S: Simd>(simd: S, rows: &[Vec<(usize, f64)>], shapes: &Shapes, product: &mut Shapes) {
    for (node, neighbours) in rows.iter().enumerate() {
        // Three sums at a time stay in registers.
        let (runs, rest) = product.at_node_mut(node).as_chunks_mut::<24>();
        for (index, run) in runs.iter_mut().enumerate() {
            let [mut a, mut b, mut c] = [f64x8::splat(simd, 0.0); 3];
            for &(other, mass) in neighbours {
                let (from, mass) =
                    (&shapes.at_node(other)[24 * index..][..24], f64x8::splat(simd, mass));
                a = f64x8::from_slice(simd, &from[..8]).mul_add(mass, a);
                b = f64x8::from_slice(simd, &from[8..16]).mul_add(mass, b);
                c = f64x8::from_slice(simd, &from[16..]).mul_add(mass, c);
            }
            a.store_slice(&mut run[..8]);
            b.store_slice(&mut run[8..16]);
            c.store_slice(&mut run[16..]);
        }
        if !rest.is_empty() {
            for &(other, mass) in neighbours {
                rest.iter_mut()
                    .zip(&shapes.at_node(other)[24 * runs.len()..])
                    .for_each(|(sum, it)| *sum += mass * it);
            }
        }
    }
}
