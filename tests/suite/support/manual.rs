//! The manual's pages, and the code that they show.

use std::fs;
use std::path::{Path, PathBuf};

pub struct Page {
    pub path: PathBuf,
    pub text: String,
}

pub fn pages(project: &Path) -> Vec<Page> {
    let docs = fs::read_dir(project.join("docs")).unwrap().map(|it| it.unwrap().path());
    let paths = docs.filter(|it| it.extension().is_some_and(|it| it == "md"));
    let read = |path| Page { text: fs::read_to_string(&path).unwrap().replace("\r\n", "\n"), path };
    paths.chain([project.join("README.md")]).map(read).collect()
}

impl Page {
    pub fn blocks(&self, language: &str) -> impl Iterator<Item = &str> {
        let fenced = self.text.split("```").skip(1).step_by(2);
        fenced.filter_map(move |block| block.strip_prefix(language)?.strip_prefix('\n'))
    }

    /// What stands outside the blocks.
    pub fn prose(&self) -> String {
        self.text.split("```").step_by(2).collect()
    }

    /// The arguments of each line of a shell block that runs `program`.
    pub fn commands(&self, program: &str) -> Vec<String> {
        let lines = String::from_iter(self.blocks("sh")).replace("\\\n", "");
        lines.lines().filter_map(|line| arguments(line, program)).collect()
    }

    /// Those, and the ones that sentences name, which may be incomplete.
    pub fn mentions(&self, program: &str) -> Vec<String> {
        let prose = self.prose();
        let spans = prose.split('`').skip(1).step_by(2).filter_map(|it| arguments(it, program));
        spans.chain(self.commands(program)).collect()
    }
}

/// With the spaces taken out of quoted ones, so that all can be split at spaces.
fn arguments(line: &str, program: &str) -> Option<String> {
    let line = line.split(" #").next()?.trim().strip_prefix(program)?.strip_prefix([' ', '\n'])?;
    let unquoted =
        |(at, part): (usize, &str)| part.replace(' ', if at % 2 == 0 { " " } else { "_" });
    Some(line.split('"').enumerate().map(unquoted).collect())
}
