//! Dead branches inside a closure and an `async fn`.

/// Inside a closure.
pub fn grades(scores: &[u8]) -> Vec<char> {
    scores
        .iter()
        .map(|&score| {
            if score >= 50 {
                'P'
            } else if score >= 90 {
                'A'
            } else {
                'F'
            }
        })
        .collect()
}

/// Inside an async fn, across an `.await`.
pub async fn retry_delay(attempt: u8, pause: impl std::future::Future<Output = ()>) -> u32 {
    if attempt > 5 {
        return 0;
    }
    pause.await;
    if attempt == 10 {
        return 60_000;
    }
    100 * u32::from(attempt)
}
