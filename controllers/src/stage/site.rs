//! All that can be asked for. It is held in memory, and no request ever names a file.

use bunraku_formats::motion::Character;
use tungstenite::Utf8Bytes;

use super::feed;

/// The files of the built page, each under its name.
pub type Page = &'static [(&'static str, &'static [u8])];

const TYPES: [(&str, &str); 3] = [
    (".html", "text/html; charset=utf-8"),
    (".js", "text/javascript; charset=utf-8"),
    (".css", "text/css; charset=utf-8"),
];
const OTHER_TYPE: &str = "application/octet-stream";

pub(super) struct Site {
    page: Page,
    pub character: Option<Character>,
    /// A viewer's first message.
    pub cast: Utf8Bytes,
}

impl Site {
    pub fn new(page: Page, character: Option<Character>) -> Self {
        Self { page, cast: feed::cast(character.as_ref()).to_string().into(), character }
    }

    /// The content and its type.
    pub fn find(&self, path: &str) -> Option<(&[u8], &str)> {
        let name = if path == "/" { "index.html" } else { path.strip_prefix('/')? };
        if let Some((_, content)) = self.page.iter().find(|file| file.0 == name) {
            let known = TYPES.iter().find(|it| name.ends_with(it.0));
            return Some((content, known.map_or(OTHER_TYPE, |it| it.1)));
        }
        let character = self.character.as_ref()?;
        let content = match name.strip_prefix("avatar")? {
            "" => &character.bytes,
            part => &character.parts.get(part.strip_prefix('/')?.parse::<usize>().ok()?)?.1,
        };
        Some((content, OTHER_TYPE))
    }
}
