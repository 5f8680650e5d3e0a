//! `demo --dashboard`.

use blindlink_dashboard::Dashboard;
use blindlink_proto::transport::Dialer;

use crate::commands::dashboard;
use crate::error::Failure;
use crate::settings::keys::{DASHBOARD, DASHBOARD_LISTEN, NEW_TOKEN, TOKEN, TOKEN_FILE};
use crate::settings::{Settings, keys};
use crate::{output, service};

/// Whether the demo goes on when a node dies, so that the page can show it gone. A file needs both its ends.
pub fn survives_nodes(settings: &Settings) -> bool {
    settings.on(&DASHBOARD) && !settings.given(&keys::SEND)
}

/// A dashboard that has its address, and waits for its cell.
pub struct Page {
    dashboard: Dashboard,
    url: String,
}

impl Page {
    /// `None` without `--dashboard`.
    pub fn open(settings: &Settings) -> Result<Option<Self>, Failure> {
        if settings.on(&DASHBOARD) {
            return dashboard::open(settings).map(|(dashboard, url)| Some(Self { dashboard, url }));
        }
        // A scenario may hold these for the `dashboard` command.
        let flags = settings.flags_only();
        match [DASHBOARD_LISTEN, TOKEN, TOKEN_FILE, NEW_TOKEN].iter().find(|key| flags.given(key)) {
            Some(key) => Err(Failure::input(format!("--{} would have no effect: add --dashboard", key.name))),
            None => Ok(None),
        }
    }

    pub fn serve(self, settings: &Settings, air: Dialer) -> Result<(), Failure> {
        let Self { dashboard, url } = self;
        tracing::info!(%url, "serving the dashboard");
        service::spawn("the dashboard", dashboard.serve(air));
        if settings.on(&keys::JSON) {
            Ok(())
        } else {
            output::print(format!("\nOpen {url}\nCtrl-C ends the demo.\n\n"))
        }
    }
}
