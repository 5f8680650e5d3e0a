//! Runs the core: calls from the connections go in, and its outputs go to their streams.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};

use blindlink_proto::MAX_FRAMES_IN_FLIGHT;
use blindlink_proto::v1::{self, to_base_station, to_ue};
use tokio::sync::{mpsc, oneshot};
use tokio::time::{Instant, sleep_until};
use tokio_stream::wrappers::UnboundedReceiverStream;
use tokio_stream::{Stream, StreamExt};
use tonic::{Code, Status};

use crate::{Cell, Output, Peer};

/// Messages read and not yet handled. Beyond this the connections wait.
const INBOX_CALLS: usize = 64;

type Call = Box<dyn FnOnce(&mut Driver) + Send>;

/// A message of a stream from the emulator.
pub(crate) trait Outgoing: Sized + Send + 'static {
    /// Whether it asks for an answer, as one message in each frame does.
    fn asks(&self) -> bool;
    fn outboxes(driver: &mut Driver) -> &mut HashMap<Peer, Outbox<Self>>;
}

impl Outgoing for v1::ToUe {
    fn asks(&self) -> bool {
        matches!(self.kind, Some(to_ue::Kind::Grant(_)))
    }

    fn outboxes(driver: &mut Driver) -> &mut HashMap<Peer, Outbox<Self>> {
        &mut driver.ues
    }
}

impl Outgoing for v1::ToBaseStation {
    fn asks(&self) -> bool {
        matches!(self.kind, Some(to_base_station::Kind::Request(_)))
    }

    fn outboxes(driver: &mut Driver) -> &mut HashMap<Peer, Outbox<Self>> {
        &mut driver.base_stations
    }
}

impl Outgoing for v1::Telemetry {
    fn asks(&self) -> bool {
        false
    }

    fn outboxes(driver: &mut Driver) -> &mut HashMap<Peer, Outbox<Self>> {
        &mut driver.watchers
    }
}

/// A stream's queue. The credit bounds it, for a node cannot answer a question that it has not read.
pub(crate) struct Outbox<T> {
    queue: mpsc::UnboundedSender<Result<T, Status>>,
    /// Messages that have left, and the questions among those that have not.
    taken: Arc<AtomicUsize>,
    unread_questions: Arc<AtomicUsize>,
    /// Its end tells the connection's reader to stop.
    _open: oneshot::Sender<()>,
}

impl<T: Outgoing> Outbox<T> {
    /// The outbox, the stream that empties it, and what resolves when the outbox is dropped.
    pub fn new() -> (Self, impl Stream<Item = Result<T, Status>> + Send, oneshot::Receiver<()>) {
        let (queue, receiver) = mpsc::unbounded_channel::<Result<T, Status>>();
        let (_open, closed) = oneshot::channel();
        let outbox = Self { queue, taken: Arc::default(), unread_questions: Arc::default(), _open };
        let (taken, unread_questions) = (outbox.taken.clone(), outbox.unread_questions.clone());
        let stream = UnboundedReceiverStream::new(receiver).map(move |item| {
            taken.fetch_add(1, Ordering::Relaxed);
            unread_questions.fetch_sub(usize::from(item.as_ref().is_ok_and(T::asks)), Ordering::Relaxed);
            item
        });
        (outbox, stream, closed)
    }

    pub fn close(self, status: Status) {
        if status.code() != Code::Ok {
            let _ = self.queue.send(Err(status));
        }
    }
}

/// The connections' way to the driver.
#[derive(Clone)]
pub(crate) struct Handle {
    calls: mpsc::Sender<Call>,
    peers: Arc<AtomicU64>,
}

impl Handle {
    pub fn new_peer(&self) -> Peer {
        Peer(self.peers.fetch_add(1, Ordering::Relaxed))
    }

    pub async fn tell(&self, call: impl FnOnce(&mut Driver) + Send + 'static) {
        let _ = self.calls.send(Box::new(call)).await;
    }

    pub async fn ask<T: Send + 'static>(
        &self,
        call: impl FnOnce(&mut Driver) -> Result<T, Status> + Send + 'static,
    ) -> Result<T, Status> {
        let (reply, answer) = oneshot::channel();
        self.tell(move |driver| drop(reply.send(call(driver)))).await;
        answer.await.map_err(|_| Status::unavailable("the emulator is stopping"))?
    }
}

pub(crate) struct Driver {
    pub cell: Cell,
    calls: mpsc::Receiver<Call>,
    waker: mpsc::Sender<Call>,
    ues: HashMap<Peer, Outbox<v1::ToUe>>,
    base_stations: HashMap<Peer, Outbox<v1::ToBaseStation>>,
    watchers: HashMap<Peer, Outbox<v1::Telemetry>>,
}

impl Driver {
    pub fn new(cell: Cell) -> (Self, Handle) {
        let (sender, calls) = mpsc::channel(INBOX_CALLS);
        let (ues, base_stations, watchers) = Default::default();
        let driver = Self { cell, calls, waker: sender.clone(), ues, base_stations, watchers };
        (driver, Handle { calls: sender, peers: Arc::default() })
    }

    /// Runs for as long as it is polled.
    pub async fn run(&mut self) {
        let start = Instant::now();
        let mut alarm = std::pin::pin!(sleep_until(start));
        loop {
            let call = tokio::select! {
                biased;
                Some(call) = self.calls.recv() => Some(call),
                () = &mut alarm => None,
            };
            self.cell.set_time(start.elapsed());
            if let Some(call) = call {
                call(self);
            }
            self.follow_watchers();
            if self.deliver() {
                // The nodes can work on that while the next frame passes through the air.
                tokio::task::yield_now().await;
            }
            let wake_at = start + self.cell.wake_at();
            if alarm.deadline() != wake_at {
                alarm.as_mut().reset(wake_at);
                if self.cell.wakes_for_frame() {
                    self.wake_exactly(wake_at);
                }
            }
        }
    }

    /// The runtime's alarm rounds up to whole milliseconds twice, which can cost a frame half of its allowance.
    fn wake_exactly(&self, at: Instant) {
        let waker = self.waker.clone();
        tokio::task::spawn_blocking(move || {
            std::thread::sleep(at.saturating_duration_since(Instant::now()));
            // A full inbox wakes the driver as well.
            let _ = waker.try_send(Box::new(|_| ()));
        });
    }

    fn follow_watchers(&mut self) {
        for (peer, outbox) in &self.watchers {
            (0..outbox.taken.swap(0, Ordering::Relaxed)).for_each(|_| self.cell.telemetry_taken(*peer));
            if outbox.queue.is_closed() {
                self.cell.leave(*peer, Status::ok(""));
            }
        }
    }

    /// Returns whether there was anything to deliver.
    fn deliver(&mut self) -> bool {
        let mut any = false;
        while let Some(output) = self.cell.poll() {
            any = true;
            match output {
                Output::ToUe(peer, message) => self.send(peer, message),
                Output::ToBaseStation(peer, message) => self.send(peer, message),
                Output::Telemetry(peer, message) => self.send(peer, message),
                Output::Close(peer, status) => {
                    if let Some(outbox) = self.ues.remove(&peer) {
                        outbox.close(status);
                    } else if let Some(outbox) = self.base_stations.remove(&peer) {
                        outbox.close(status);
                    } else if let Some(outbox) = self.watchers.remove(&peer) {
                        outbox.close(status);
                    }
                }
            }
        }
        any
    }

    fn send<T: Outgoing>(&mut self, peer: Peer, message: T) {
        let Some(outbox) = T::outboxes(self).get(&peer) else { return };
        if message.asks() && outbox.unread_questions.fetch_add(1, Ordering::Relaxed) > MAX_FRAMES_IN_FLIGHT {
            return self.cell.leave(peer, Status::resource_exhausted("it answers frames that it has not read"));
        }
        let _ = outbox.queue.send(Ok(message));
    }
}
