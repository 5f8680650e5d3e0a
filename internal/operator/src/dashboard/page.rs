//! The page's files, which are part of the program.

/// One file: its path, its media type and its text.
type File = (&'static str, &'static str, &'static str);

const CSS: &str = "text/css; charset=utf-8";
const JAVASCRIPT: &str = "text/javascript; charset=utf-8";

macro_rules! embed {
    ($name:literal, $media_type:expr) => {
        (concat!("/", $name), $media_type, include_str!(concat!("../../page/", $name)))
    };
}

pub(super) const FILES: &[File] = &[
    ("/", "text/html; charset=utf-8", include_str!("../../page/index.html")),
    embed!("icon.svg", "image/svg+xml"),
    embed!("controls.css", CSS),
    embed!("network.css", CSS),
    embed!("page.css", CSS),
    embed!("users.css", CSS),
    embed!("api.js", JAVASCRIPT),
    embed!("canvas.js", JAVASCRIPT),
    embed!("channel.js", JAVASCRIPT),
    embed!("controls.js", JAVASCRIPT),
    embed!("history.js", JAVASCRIPT),
    embed!("main.js", JAVASCRIPT),
    embed!("network.js", JAVASCRIPT),
    embed!("scatter.js", JAVASCRIPT),
    embed!("text.js", JAVASCRIPT),
    embed!("users.js", JAVASCRIPT),
];

/// The page loads only its own files, cannot be framed, and cannot turn text into markup even by mistake.
pub(super) const POLICY: &str = "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
                                 require-trusted-types-for 'script'";
