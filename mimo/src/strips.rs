//! Lends each thread its own columns of an array that is stored row by row.

/// Cuts rows of `row_len` items into strips of `width` columns. Each strip is its piece of every row.
pub(crate) fn strips<T>(items: &mut [T], row_len: usize, width: usize) -> Vec<Vec<&mut [T]>> {
    let rows = items.len() / row_len.max(1);
    let mut strips: Vec<_> = (0..row_len.div_ceil(width)).map(|_| Vec::with_capacity(rows)).collect();
    for row in items.chunks_exact_mut(row_len.max(1)) {
        strips.iter_mut().zip(row.chunks_mut(width)).for_each(|(strip, piece)| strip.push(piece));
    }
    strips
}
