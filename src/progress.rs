//! Progress bars. They are drawn on standard error, and only where that is a terminal.

use std::sync::LazyLock;
use std::time::{Duration, Instant};

use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};

const GOODPUT_INTERVAL: Duration = Duration::from_secs(2);

static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// A bar that is full at `total`, shows its message beside it, and is wiped when dropped.
pub fn bar(total: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{bar:30} {percent:>3}% {elapsed:>3}  {wide_msg}")
        .expect("the template is well formed");
    BARS.add(ProgressBar::new(total).with_style(style).with_finish(ProgressFinish::AndClear))
}

/// Shows the bytes of a node's files that have crossed: as a bar, or with no terminal in the log.
pub fn of_files() -> impl FnMut(u64, u64) {
    let (mut shown, mut since, mut bytes_then) = (None, Instant::now(), 0);
    move |bytes, total| {
        if bytes == total {
            (shown, since, bytes_then) = (None, Instant::now(), bytes);
            return;
        }
        let bar = shown.get_or_insert_with(|| bar(total));
        bar.set_length(total);
        bar.set_position(bytes);
        if since.elapsed() >= GOODPUT_INTERVAL {
            let goodput = goodput(bytes.saturating_sub(bytes_then), since.elapsed());
            if bar.is_hidden() {
                tracing::info!(bytes, of = total, %goodput, "transferring");
            }
            bar.set_message(goodput);
            (since, bytes_then) = (Instant::now(), bytes);
        }
    }
}

pub fn goodput(bytes: u64, time: Duration) -> String {
    format!("{:.1} Mbit/s", 8e-6 * bytes as f64 / time.as_secs_f64().max(1e-3))
}

/// Takes the bars off the screen while `write` prints, so that they do not tear its lines.
pub fn hidden_during<T>(write: impl FnOnce() -> T) -> T {
    BARS.suspend(write)
}
