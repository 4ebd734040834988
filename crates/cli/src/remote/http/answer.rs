//! What a response says about the file, and about the part of it that follows (RFC 9110, 8.8 and 14).

use std::ops::Range;
use std::time::Duration;

use ureq::http::header::{self, HeaderName, HeaderValue};
use ureq::http::{Response, StatusCode};
use ureq::{Body, BodyReader};

use super::client::Client;
use super::fault::Fault;

/// What tells one state of the file from another.
#[derive(Clone)]
pub(super) struct Version {
    tag: Option<HeaderValue>,
    modified: Option<HeaderValue>,
    pub(super) size: Option<u64>,
}

impl Version {
    /// Whether a change would show even if the size stayed.
    pub(super) fn has_validator(&self) -> bool {
        self.tag.is_some() || self.modified.is_some()
    }

    /// Only this kind may stand in `If-Range`.
    fn strong_tag(&self) -> Option<&[u8]> {
        self.tag.as_ref().map(HeaderValue::as_bytes).filter(|tag| tag.starts_with(b"\""))
    }

    fn differs_from(&self, later: &Self) -> bool {
        fn differ<T: PartialEq>(before: &Option<T>, after: &Option<T>) -> bool {
            before.is_some() && after.is_some() && before != after
        }
        // Copies of one file on several servers may have one tag, but other times.
        let has_tags = self.strong_tag().is_some() && later.tag.is_some();
        differ(&self.tag, &later.tag)
            || differ(&self.size, &later.size)
            || (!has_tags && differ(&self.modified, &later.modified))
    }
}

pub(super) struct Answer {
    pub(super) version: Version,
    /// `None` if the body is the whole file.
    pub(super) range: Option<Range<u64>>,
    pub(super) body: BodyReader<'static>,
}

impl Answer {
    /// Asks for `range`, or for the whole file, which must still be as `known`.
    pub(super) fn get(
        client: &Client,
        range: Option<&Range<u64>>,
        known: Option<&Version>,
    ) -> Result<Self, Fault> {
        let asked = range.map(|range| format!("bytes={}-{}", range.start, range.end - 1));
        let mut headers = Vec::new();
        if let Some(asked) = &asked {
            headers.push((header::RANGE, asked.as_bytes()));
            headers.extend(known.and_then(Version::strong_tag).map(|tag| (header::IF_RANGE, tag)));
        }
        let response = client.get(&headers)?;
        let (range, size) = match response.status() {
            StatusCode::OK => (None, response.body().content_length()),
            StatusCode::PARTIAL_CONTENT => {
                let stated = text(&response, header::CONTENT_RANGE).and_then(content_range);
                stated.map(|(range, size)| (Some(range), size)).ok_or(Fault::WrongRange)?
            }
            StatusCode::RANGE_NOT_SATISFIABLE if known.is_some() => return Err(Fault::Changed),
            // An empty file has no first byte.
            StatusCode::RANGE_NOT_SATISFIABLE if range.is_some() => {
                return Self::get(client, None, None);
            }
            status => {
                let pause = text(&response, header::RETRY_AFTER).and_then(|it| it.parse().ok());
                return Err(Fault::Status(status, pause.map(Duration::from_secs)));
            }
        };
        let field = |name| response.headers().get(name).cloned();
        let version =
            Version { tag: field(header::ETAG), modified: field(header::LAST_MODIFIED), size };
        if known.is_some_and(|known| known.differs_from(&version)) {
            return Err(Fault::Changed);
        }
        Ok(Self { version, range, body: response.into_body().into_reader() })
    }
}

fn text(response: &Response<Body>, name: HeaderName) -> Option<&str> {
    response.headers().get(name)?.to_str().ok()
}

/// Reads `bytes FIRST-LAST/SIZE`, where the size may be `*`.
fn content_range(value: &str) -> Option<(Range<u64>, Option<u64>)> {
    let (unit, rest) = value.split_once(' ')?;
    let (range, size) = rest.split_once('/')?;
    let (first, last) = range.split_once('-')?;
    // No file is longer, and sums of offsets then cannot overflow.
    let number = |text: &str| u64::try_from(text.parse::<i64>().ok()?).ok();
    let range = number(first)?..number(last)? + 1;
    let size = if size == "*" { None } else { Some(number(size)?) };
    let fits = !range.is_empty() && size.is_none_or(|size| range.end <= size);
    (fits && unit.eq_ignore_ascii_case("bytes")).then_some((range, size))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_content_range_must_lie_within_its_file() {
        assert_eq!(content_range("bytes 0-9/10"), Some((0..10, Some(10))));
        assert_eq!(content_range("Bytes 5-5/*"), Some((5..6, None)));
        let huge = format!("bytes 0-{}/*", u64::MAX);
        for bad in
            ["bytes 0-10/10", "bytes 6-5/10", "bytes */10", "lines 0-1/9", "bytes 0--1/9", &huge]
        {
            assert_eq!(content_range(bad), None, "{bad}");
        }
    }
}
