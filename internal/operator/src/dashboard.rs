//! The web page that shows and steers a cell, and its server.
//!
//! The server follows the emulator once, however many browsers look on, and they fetch its latest picture. So nothing
//! that a browser does or fails to do reaches the cell, other than a change of the settings.

mod access;
mod board;
mod channel;
mod feed;
mod history;
mod page;
mod rates;
mod routes;
mod settings;

use std::io;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener};

use blindlink_proto::transport::Dialer;
use tokio::sync::watch;

use access::Gate;
pub use access::Token;

/// A dashboard that holds its address and is ready to serve.
#[derive(Debug)]
pub struct Dashboard {
    listener: TcpListener,
    address: SocketAddr,
    token: Option<Token>,
}

impl Dashboard {
    /// With a `token`, the controls need it. Without one they work only if `listener` is on loopback.
    pub fn new(listener: TcpListener, token: Option<Token>) -> io::Result<Self> {
        Ok(Self { address: listener.local_addr()?, listener, token })
    }

    /// Where a browser on this host finds the page. It does not hold the token: see [`Token::url`].
    pub fn url(&self) -> String {
        let mut address = self.address;
        if address.ip().is_unspecified() {
            address.set_ip(if address.is_ipv4() { Ipv4Addr::LOCALHOST.into() } else { Ipv6Addr::LOCALHOST.into() });
        }
        format!("http://{address}/")
    }

    /// Whether nobody can use the controls.
    pub fn is_read_only(&self) -> bool {
        self.token.is_none() && !self.is_on_loopback()
    }

    fn is_on_loopback(&self) -> bool {
        self.address.ip().to_canonical().is_loopback()
    }

    /// Serves the cell at `air` for as long as the future is polled, dialling again whenever it is lost.
    ///
    /// `spell` names the settings in a message as the user knows them.
    pub async fn serve(self, air: Dialer, spell: fn(&str) -> String) -> io::Result<()> {
        let (publisher, news) = watch::channel(feed::News::Lost(format!("dialling the emulator at {}", air.address())));
        let gate = Gate { on_loopback: self.is_on_loopback(), token: self.token };
        self.listener.set_nonblocking(true)?;
        let listener = tokio::net::TcpListener::from_std(self.listener)?;
        tokio::select! {
            never = feed::run(&air, &publisher) => match never {},
            ended = axum::serve(listener, routes::router(gate, news, spell)) => ended,
        }
    }
}
