//! Prometheus metrics, in version 0.0.4 of the text format. They cost nothing between scrapes.

use std::fmt::{Display, Write};
use std::io;
use std::net::TcpListener;

use axum::Router;
use axum::http::header::CONTENT_TYPE;
use axum::routing::get;

const MEDIA_TYPE: &str = "text/plain; version=0.0.4; charset=utf-8";

/// One scrape's answer.
#[derive(Default)]
pub struct Exposition {
    text: String,
    family: String,
}

impl Exposition {
    /// Starts the family `blindlink_NAME`. It is a counter if its name ends in `_total`, and otherwise a gauge.
    pub fn family(&mut self, name: &str, help: &str) -> &mut Self {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        let _ = writeln!(self.text, "# HELP blindlink_{name} {help}\n# TYPE blindlink_{name} {kind}");
        self.family = name.into();
        self
    }

    /// Adds the family's only sample.
    pub fn value(&mut self, value: impl Display) {
        self.sample(&[], value);
    }

    /// Adds one of the family's samples.
    pub fn sample(&mut self, labels: &[(&str, &str)], value: impl Display) {
        let escaped = |text: &str| text.replace('\\', r"\\").replace('"', "\\\"").replace('\n', r"\n");
        let pairs: Vec<_> = labels.iter().map(|(name, text)| format!("{name}=\"{}\"", escaped(text))).collect();
        let labels = if pairs.is_empty() { String::new() } else { format!("{{{}}}", pairs.join(",")) };
        let _ = writeln!(self.text, "blindlink_{}{labels} {value}", self.family);
    }
}

/// Serves what `scrape` gives at `/metrics`, until the program ends.
pub fn serve<F>(listener: TcpListener, scrape: impl Fn() -> F + Clone + Send + Sync + 'static)
where
    F: Future<Output = Exposition> + Send,
{
    let answer = move || async move {
        let mut page = scrape().await;
        page.family("build_info", "The program's version.").sample(&[("version", env!("CARGO_PKG_VERSION"))], 1);
        ([(CONTENT_TYPE, MEDIA_TYPE)], page.text)
    };
    if let Ok(address) = listener.local_addr() {
        tracing::info!(url = %format_args!("http://{address}/metrics"), "serving metrics");
    }
    spawn_server("the metrics' server", async move {
        listener.set_nonblocking(true)?;
        axum::serve(tokio::net::TcpListener::from_std(listener)?, Router::new().route("/metrics", get(answer))).await
    });
}

/// Runs a web server on a thread of its own until the program ends, so that its clients never hold up a frame.
pub fn spawn_server(name: &'static str, server: impl Future<Output = io::Result<()>> + Send + 'static) {
    std::thread::spawn(move || {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        if let Err(error) = runtime.and_then(|runtime| runtime.block_on(server)) {
            tracing::error!("{name} has stopped: {error}");
        }
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_label_cannot_end_its_string_or_its_line() {
        let mut page = Exposition::default();
        page.family("x_info", "Help.").sample(&[("a", "\"} 1\nup\\"), ("b", "é")], 1);
        let sample = r#"blindlink_x_info{a="\"} 1\nup\\",b="é"} 1"#;
        assert_eq!(page.text, format!("# HELP blindlink_x_info Help.\n# TYPE blindlink_x_info gauge\n{sample}\n"));
    }
}
