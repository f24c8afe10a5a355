//! A node's text with a cursor, such as lyrics: each cell over the key that plays it.

use bunraku_formats::text::printable;
use bunraku_node::{Cell, Marks, TextView};
use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::{Color, Style, Stylize};
use ratatui::text::{Line, Span};
use ratatui::widgets::Paragraph;
use unicode_width::UnicodeWidthStr;

use super::picture::{Picture, nodes_with};
use super::text::fit;
use super::{FAINT, bars, panel};

pub const PICTURE: Picture = Picture {
    nodes: nodes_with::<TextView>,
    height: |spare| 6 + spare / 16 * 2,
    draw: |frame, area, app| {
        app.text_view().iter().for_each(|(name, view)| draw(frame, area, name, view));
    },
};

const NEXT_KEYS: usize = 6;

/// Part of a line that fits the panel: the line's number, and each cell with its own.
type Row<'a> = (usize, Vec<(usize, &'a Cell)>);

fn rows(view: &TextView, width: usize) -> impl Iterator<Item = Row<'_>> {
    let mut numbers = 0..;
    view.lines.iter().filter(|line| !line.is_empty()).zip(1..).flat_map(move |(line, number)| {
        let (mut rows, mut used): (Vec<Row>, _) = (Vec::new(), width);
        for (cell, index) in line.iter().zip(&mut numbers) {
            let cells = cell.text.width() + usize::from(cell.starts_word);
            if used + cells > width {
                rows.push((number, Vec::new()));
                used = 0;
            }
            used += cells;
            rows.last_mut().into_iter().for_each(|row| row.1.push((index, cell)));
        }
        rows
    })
}

fn draw(frame: &mut Frame, area: Rect, name: &str, view: &TextView) {
    let marks = view.marks();
    let rows: Vec<_> = rows(view, area.width.saturating_sub(7).into()).collect();
    let row_of = |cell: usize| rows.partition_point(|row| row.1[0].0 <= cell).saturating_sub(1);
    let ahead = marks.next.or(marks.cursor).unwrap_or(0);

    let coming = view.lines.iter().flatten().skip(ahead).take(NEXT_KEYS);
    let mut title = vec![format!(" {name} ").bold(), "next ".dark_gray()];
    title.extend(coming.map(|cell| format!("{} ", cell.key).yellow()));
    let inside = panel(frame, area, title, FAINT);

    // The row that is being sung stays in view for as long as the next one fits under it.
    let (shown, next_row) = (usize::from(inside.height / 2).max(1), row_of(ahead));
    let sung_row = marks.cursor.map(row_of).filter(|row| (*row..row + shown).contains(&next_row));
    let visible = rows.iter().skip(sung_row.unwrap_or(next_row)).take(shown);
    frame.render_widget(
        Paragraph::new(Vec::from_iter(visible.flat_map(|it| lines(it, marks)))),
        inside,
    );

    let rivals = marks.rivals.into_iter().flatten().filter_map(|rival| {
        let (number, cells) = rows.get(row_of(rival))?;
        let up_to = cells.iter().filter(|it| it.0 <= rival && it.0 + 3 > rival);
        let text: String = up_to.map(|it| printable(&it.1.text)).collect();
        Some(format!(" or line {number} {text} ").magenta())
    });
    bars::caption(frame, area, rivals);
}

fn lines((number, cells): &Row, marks: Marks) -> [Line<'static>; 2] {
    let (mut text, mut keys) = (vec![format!("{number:>3} ").dark_gray()], vec![Span::raw("    ")]);
    for &(index, cell) in cells {
        if cell.starts_word {
            text.push(" ".into());
            keys.push(" ".into());
        }
        let style = match Some(index) {
            it if it == marks.cursor => Style::new().black().on_cyan(),
            it if marks.rivals.contains(&it) => Style::new().magenta().underlined(),
            _ => Style::new(),
        };
        let shown = Span::styled(printable(&cell.text).into_owned(), style);
        let key = fit(&cell.key.to_string(), shown.width());
        keys.push(if Some(index) == marks.next {
            key.black().on_yellow()
        } else {
            key.fg(Color::DarkGray)
        });
        text.push(shown);
    }
    [text.into(), keys.into()]
}

#[cfg(test)]
mod tests {
    use super::*;
    use ratatui::Terminal;
    use ratatui::backend::TestBackend;

    #[test]
    fn each_key_stands_under_its_cell_and_the_marks_are_shown() {
        let cell =
            |(text, key): (&str, char)| Cell { text: text.into(), key, starts_word: text == "に" };
        let line = || [("に", 'i'), ("ん", 'n'), ("ぎょ", 'o'), ("う", 'u')].map(cell).into();
        let view = TextView::new(vec![line(), vec![], line(), line(), line()], vec![]);
        view.set_marks(Marks { cursor: Some(6), next: Some(7), rivals: [Some(14), None, None] });
        let mut terminal = Terminal::new(TestBackend::new(40, 6)).unwrap();
        terminal.draw(|frame| draw(frame, frame.area(), "words", &view)).unwrap();
        let screen = terminal.backend().buffer();
        let row = |y| (0..40).map(|x| screen[(x, y)].symbol()).collect::<String>();
        assert!(
            row(0).contains("next u i n o u i")
                && row(1).starts_with("│  2")
                && row(5).contains("or line 4")
        );
        for (x, text, key) in [(6, "に", "i"), (8, "ん", "n"), (10, "ぎ", "o"), (14, "う", "u")]
        {
            assert_eq!((screen[(x, 1)].symbol(), screen[(x, 2)].symbol()), (text, key));
        }
        assert_eq!((screen[(10, 1)].bg, screen[(14, 2)].bg), (Color::Cyan, Color::Yellow));
    }
}
