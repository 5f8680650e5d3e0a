//! The router, as the tasks of several threads share it. It is locked only to move pieces, never to copy or compute.

use std::sync::{Mutex, MutexGuard};

use tokio::sync::Notify;

use crate::{Direction, Router};

pub(crate) struct Shared {
    router: Mutex<Router>,
    /// One for each direction, so that samples wake no task of the other's thread.
    changed: [Notify; 2],
}

impl Shared {
    pub fn new(router: Router) -> Self {
        Self { router: Mutex::new(router), changed: Default::default() }
    }

    /// For a look that wakes nobody.
    pub fn lock(&self) -> MutexGuard<'_, Router> {
        self.router.lock().expect("a panic ends the bridge")
    }

    /// Changes the router, and wakes whom that may concern.
    pub fn update<T>(&self, direction: Direction, change: impl FnOnce(&mut Router) -> T) -> T {
        self.attempt(direction, |router| Some(change(router))).expect("the change always gives something")
    }

    /// Tries `change` until it gives something. It must change nothing when it does not.
    pub async fn until<T>(&self, direction: Direction, mut change: impl FnMut(&mut Router) -> Option<T>) -> T {
        loop {
            let changed = self.changed[direction as usize].notified();
            if let Some(result) = self.attempt(direction, &mut change) {
                return result;
            }
            changed.await;
        }
    }

    fn attempt<T>(&self, direction: Direction, change: impl FnOnce(&mut Router) -> Option<T>) -> Option<T> {
        let mut router = self.lock();
        let revision = router.revision();
        let result = change(&mut router)?;
        let concerns_both = router.revision() != revision;
        drop(router);
        for other in Direction::BOTH.into_iter().filter(|other| concerns_both || *other == direction) {
            self.changed[other as usize].notify_waiters();
        }
        Some(result)
    }
}
