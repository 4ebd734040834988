//! The marker that opens every frame, and the escape that keeps it out of frame bodies.
//!
//! In a body, each marker is followed by an added zero byte, and zero is no frame kind. So a reader
//! that searches for the next frame can never land inside an archive that is stored in this one.

use memchr::memmem;

/// The sync marker. No suffix of it is also a prefix, so two markers never overlap.
pub const MARKER: [u8; 3] = [0xF9, 0xC1, 0x8E];
const ESCAPE: u8 = 0;

/// The offset of the first marker in `bytes`.
pub fn find(bytes: &[u8]) -> Option<usize> {
    memmem::find(bytes, &MARKER)
}

/// The offset of the first marker in `body` that has no escape behind it.
pub fn find_unescaped(body: &[u8]) -> Option<usize> {
    memmem::find_iter(body, &MARKER).find(|at| body.get(at + MARKER.len()) != Some(&ESCAPE))
}

/// Adds an escape behind every marker.
pub fn escape(body: &mut Vec<u8>) {
    let markers = memmem::find_iter(body, &MARKER).count();
    let mut end = body.len();
    body.resize(end + markers, ESCAPE);
    for shift in (1..=markers).rev() {
        let Some(marker) = memmem::rfind(&body[..end], &MARKER) else { break };
        let after = marker + MARKER.len();
        // The next marker's own bytes have not moved yet, so they go with this stretch.
        let stretch_end = if shift == markers { end } else { end + MARKER.len() };
        body.copy_within(after..stretch_end, after + shift);
        body[after + shift - 1] = ESCAPE;
        end = marker;
    }
}

/// Removes the byte behind every marker.
pub fn unescape(body: &mut Vec<u8>) {
    let (mut read, mut written) = (0, 0);
    while read < body.len() {
        let end = find(&body[read..]).map_or(body.len(), |at| read + at + MARKER.len());
        if read != written {
            body.copy_within(read..end, written);
        }
        written += end - read;
        read = end + 1;
    }
    body.truncate(written);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_escaped_body_holds_no_frame_start_and_comes_back() {
        let mut random = fastrand::Rng::with_seed(3);
        let parts: [&[u8]; 5] = [&MARKER, &MARKER[..2], &MARKER[2..], &[ESCAPE], b"x"];
        for _ in 0..2000 {
            let count = random.usize(..12);
            let original: Vec<u8> =
                (0..count).flat_map(|_| parts[random.usize(..5)]).copied().collect();
            let mut body = original.clone();
            escape(&mut body);
            assert_eq!(body.len(), original.len() + memmem::find_iter(&original, &MARKER).count());
            assert_eq!(find_unescaped(&body), None);
            unescape(&mut body);
            assert_eq!(body, original);
        }
    }

    #[test]
    fn a_marker_without_its_escape_is_found() {
        assert_eq!(find_unescaped(b"a\xF9\xC1\x8E\0\xF9\xC1\x8E\x01"), Some(5));
        assert_eq!(find_unescaped(b"a\xF9\xC1\x8E"), Some(1));
    }
}
