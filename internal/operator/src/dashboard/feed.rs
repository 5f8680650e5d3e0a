//! The one connection to the emulator.

use std::convert::Infallible;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Duration;

use blindlink_proto::transport::Dialer;
use tokio::sync::watch;
use tokio::time::{interval, sleep};
use tracing::info;

use super::board::{Board, CellView};
use crate::Error;
use crate::client::Client;

/// Lively enough for the eye, and long enough for a point of the error rate to mean something.
const REFRESH: Duration = Duration::from_millis(250);
const REDIAL: Duration = Duration::from_millis(500);

/// The latest that is known of the cell.
#[derive(Clone)]
pub(super) enum News {
    Live(Arc<Client>, Arc<CellView>),
    Lost(String),
}

pub(super) async fn run(air: &Dialer, publisher: &watch::Sender<News>) -> Infallible {
    let mut logged = String::new();
    loop {
        let Err(problem) = follow(air, publisher).await.map_err(|error| error.to_string());
        match publisher.send_replace(News::Lost(problem.clone())) {
            // Only a loss that lasts is logged, for every demo ends with one.
            News::Live(..) => logged.clear(),
            News::Lost(_) if problem == logged => {}
            News::Lost(_) => {
                info!("{problem}");
                logged = problem;
            }
        }
        sleep(REDIAL).await;
    }
}

async fn follow(air: &Dialer, publisher: &watch::Sender<News>) -> Result<Infallible, Error> {
    let client = Arc::new(Client::dial(air).await?);
    let (mut frames, mut board, mut refresh) = (client.watch(false).await?, Board::default(), interval(REFRESH));
    loop {
        tokio::select! {
            biased;
            _ = refresh.tick() => {
                let view = board.refresh(client.status().await?)?;
                publisher.send_replace(News::Live(client.clone(), Arc::new(view)));
                // However long the status took, the frames get their turn.
                refresh.reset();
            }
            Err(error) = frames.follow(|frame| {
                board.watched(&frame);
                ControlFlow::<Infallible>::Continue(())
            }) => return Err(error),
        }
    }
}
