//! faer's supernodal Cholesky factorisation, with an ordering for grids and solves for [`Shapes`].

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::supernodal::{
    self, SupernodalLltRef, SymbolicSupernodalCholesky,
};
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering,
    factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMat};
use faer::{Accum, MatMut, MatRef, Par, Side};

use super::Shapes;

const MAX_FACTOR_BYTES: usize = 2 << 30;

/// Nested dissection: puts the nodes on either side of a plane first, and those in it last. Places
/// are in half cells, so no element reaches across an even one.
pub fn dissect<T>(nodes: &mut [([usize; 3], T)]) {
    let mut best = None;
    for axis in 0..3 {
        let mut counts = vec![0; nodes.iter().map(|it| it.0[axis] + 1).max().unwrap_or(0)];
        nodes.iter().for_each(|it| counts[it.0[axis]] += 1);
        let mut before = 0;
        for (plane, within) in counts.into_iter().enumerate() {
            let after = nodes.len() - before - within;
            let cost = (within + 1) as f64 / (before * after) as f64;
            if plane % 2 == 0 && cost < best.map_or(f64::MAX, |(least, _)| least) {
                best = Some((cost, (axis, plane, before, after)));
            }
            before += within;
        }
    }
    if let Some((_, (axis, plane, before, after))) = best {
        nodes.sort_by_key(|it| (it.0[axis] == plane, it.0[axis] > plane));
        dissect(&mut nodes[..before]);
        dissect(&mut nodes[before..before + after]);
    }
}

/// `L` in `A = L Lᵀ`, for any values of one pattern.
pub struct Cholesky {
    pattern: SymbolicSparseColMat<usize>,
    symbolic: SymbolicCholesky<usize>,
    values: Vec<f64>,
}

fn supernodes(symbolic: &SymbolicCholesky<usize>) -> &SymbolicSupernodalCholesky<usize> {
    match symbolic.raw() {
        SymbolicCholeskyRaw::Supernodal(it) => it,
        SymbolicCholeskyRaw::Simplicial(_) => unreachable!("supernodes were asked for"),
    }
}

impl Cholesky {
    /// For the lower triangle's pattern, by columns. It fails if the factor is too large.
    pub fn new(starts: Vec<usize>, rows: Vec<usize>) -> Result<Self, String> {
        const NO_ROOM: &str = "it needs more memory than this computer gives";
        let size = starts.len() - 1;
        let pattern = SymbolicSparseColMat::new_checked(size, size, starts, None, rows);
        let params = CholeskySymbolicParams {
            supernodal_flop_ratio_threshold: SupernodalThreshold::FORCE_SUPERNODAL,
            ..Default::default()
        };
        // With no ordering of its own, faer reads the upper triangle whichever side is named.
        let upper = pattern.as_ref().transpose().to_col_major().or(Err(NO_ROOM))?;
        let symbolic = factorize_symbolic_cholesky(
            upper.as_ref(),
            Side::Upper,
            SymmetricOrdering::Identity,
            params,
        )
        .or(Err(NO_ROOM))?;
        let (length, mut values) = (symbolic.len_val(), Vec::new());
        if length * size_of::<f64>() > MAX_FACTOR_BYTES {
            return Err(format!("its factor passes the limit of {} GiB", MAX_FACTOR_BYTES >> 30));
        }
        values.try_reserve_exact(length).or(Err(NO_ROOM))?;
        values.resize(length, 0.0);
        Ok(Self { pattern, symbolic, values })
    }

    pub fn column_starts(&self) -> &[usize] {
        self.pattern.col_ptr()
    }

    /// `None` if the matrix is not positive definite.
    pub fn factorise(&mut self, entries: &[f64]) -> Option<()> {
        let symbolic = supernodes(&self.symbolic);
        let room = supernodal::factorize_supernodal_numeric_llt_scratch::<usize, f64>(
            symbolic,
            Par::Seq,
            Default::default(),
        );
        supernodal::factorize_supernodal_numeric_llt(
            &mut self.values,
            SparseColMatRef::new(self.pattern.as_ref(), entries),
            Default::default(),
            symbolic,
            Par::Seq,
            MemStack::new(&mut MemBuffer::new(room)),
            Default::default(),
        )
        .ok()
        .map(drop)
    }

    /// For each supernode: its first unknown, its triangle, and its other rows with their unknowns.
    fn panels(
        &self,
    ) -> impl DoubleEndedIterator<Item = (usize, MatRef<'_, f64>, MatRef<'_, f64>, &[usize])> {
        let factor = SupernodalLltRef::new(supernodes(&self.symbolic), &self.values);
        (0..factor.symbolic().n_supernodes()).map(move |index| {
            let supernode = factor.supernode(index);
            let (triangle, below) = supernode.val().split_at_row(supernode.val().ncols());
            (supernode.start(), triangle, below, supernode.pattern())
        })
    }

    /// Divides by `L`.
    pub fn forward(&self, shapes: &mut Shapes) {
        let (count, mut scratch) = (shapes.count(), Vec::new());
        for (start, triangle, below, unknowns) in self.panels() {
            let mut own = shapes.rows_mut().subcols_mut(start, triangle.ncols());
            solve_lower_triangular_in_place(triangle, own.as_mut().transpose_mut(), Par::Seq);
            scratch.resize(scratch.len().max(count * unknowns.len()), 0.0);
            let update = MatMut::from_column_major_slice_mut(
                &mut scratch[..count * unknowns.len()],
                count,
                unknowns.len(),
            );
            matmul(update, Accum::Replace, own.as_ref(), below.transpose(), 1.0, Par::Seq);
            for (&unknown, update) in unknowns.iter().zip(scratch.chunks_exact(count)) {
                shapes.at_mut(unknown).iter_mut().zip(update).for_each(|(value, it)| *value -= it);
            }
        }
    }

    /// Divides by `Lᵀ`.
    pub fn backward(&self, shapes: &mut Shapes) {
        let (count, mut scratch) = (shapes.count(), Vec::new());
        for (start, triangle, below, unknowns) in self.panels().rev() {
            scratch.clear();
            unknowns.iter().for_each(|&it| scratch.extend_from_slice(shapes.at(it)));
            let known = MatRef::from_column_major_slice(&scratch, count, unknowns.len());
            let mut own = shapes.rows_mut().subcols_mut(start, triangle.ncols());
            matmul(own.as_mut(), Accum::Add, known, below, -1.0, Par::Seq);
            solve_upper_triangular_in_place(triangle.transpose(), own.transpose_mut(), Par::Seq);
        }
    }

    pub fn solve(&self, mut shapes: Shapes) -> Shapes {
        self.forward(&mut shapes);
        self.backward(&mut shapes);
        shapes
    }
}
