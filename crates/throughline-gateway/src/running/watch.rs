use crate::policy::Inputs;
use std::time::Duration;

const INTERVAL: Duration = Duration::from_millis(250);

/// Returns once the files differ from `read` and have stayed the same for an interval.
///
/// The wait matters: the first half of a policy can be valid, and lack its access rules.
pub(super) async fn changed(read: &Inputs) {
    let mut before = read.clone();
    loop {
        tokio::time::sleep(INTERVAL).await;
        let now = read.now();
        if now != *read && now == before {
            return;
        }
        before = now;
    }
}
