//! A range of the file, or all of it, read through as many requests as it takes.

use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use ureq::BodyReader;

use super::answer::{Answer, Version};
use super::client::Client;
use super::fault::Fault;

/// The pauses before each new try, in milliseconds.
const PAUSES: [u64; 4] = [100, 300, 900, 2700];
/// After this many more bytes, earlier failures are forgotten.
const PROGRESS: u64 = 64 << 10;

/// One state of the file at a URL.
pub(super) struct Resource {
    pub(super) client: Client,
    pub(super) version: Version,
}

#[derive(Default)]
pub(super) struct Retries(usize);

impl Retries {
    /// Waits until it is time to try again, or gives `fault` back.
    pub(super) fn after(&mut self, fault: Fault, client: &Client) -> Result<(), Fault> {
        let Some(&pause) = PAUSES.get(self.0).filter(|_| fault.is_transient()) else {
            return Err(fault);
        };
        let asked = if let Fault::Status(_, Some(asked)) = fault { asked } else { Duration::ZERO };
        std::thread::sleep(Duration::from_millis(pause).max(asked.min(client.timeout)));
        self.0 += 1;
        Ok(())
    }
}

pub(super) struct Download {
    resource: Arc<Resource>,
    position: u64,
    /// `None` if the server is not asked for ranges.
    end: Option<u64>,
    /// What is left of the latest response, and the offset at which that ends, if it is known.
    body: Option<(BodyReader<'static>, Option<u64>)>,
    retries: Retries,
    /// Where the last run of failures began.
    stuck_at: u64,
}

impl Download {
    /// Sends no request yet.
    pub(super) fn new(resource: &Arc<Resource>, range: Option<Range<u64>>) -> Self {
        let (position, end) = range.map_or((0, None), |range| (range.start, Some(range.end)));
        let (resource, retries) = (Arc::clone(resource), Retries::default());
        Self { resource, position, end, body: None, retries, stuck_at: position }
    }

    /// Goes on with `answer`. A server may send less than was asked for, or start earlier.
    pub(super) fn take(
        &mut self,
        Answer { version, range, mut body }: Answer,
    ) -> Result<(), Fault> {
        let (start, end) = match (range, self.end) {
            (Some(range), Some(_)) if range.contains(&self.position) => {
                (range.start, Some(range.end))
            }
            (None, None) => (0, version.size),
            _ => return Err(Fault::WrongRange),
        };
        let known = self.position - start;
        if io::copy(&mut body.by_ref().take(known), &mut io::sink())? < known {
            return Err(Fault::Cut);
        }
        self.body = Some((body, end));
        Ok(())
    }

    /// All of a range.
    pub(super) fn collect(mut self) -> Result<Vec<u8>, Fault> {
        let mut bytes = vec![0; self.end.map_or(0, |end| end - self.position) as usize];
        let mut filled = 0;
        while filled < bytes.len() {
            filled += self.read(&mut bytes[filled..])?;
        }
        Ok(bytes)
    }

    /// As [`Read::read`]. `buffer` must not reach past the end of a range.
    pub(super) fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Fault> {
        loop {
            let fault = match self.try_read(buffer) {
                Ok(count) => return Ok(count),
                Err(fault) => fault,
            };
            self.body = None;
            // The rest of a file that may have changed unseen must not be added to its start.
            if self.end.is_none() && self.position > 0 && !self.resource.version.has_validator() {
                return Err(fault);
            }
            if self.position >= self.stuck_at + PROGRESS {
                (self.retries, self.stuck_at) = (Retries::default(), self.position);
            }
            self.retries.after(fault, &self.resource.client)?;
        }
    }

    fn try_read(&mut self, buffer: &mut [u8]) -> Result<usize, Fault> {
        let position = self.position;
        self.body.take_if(|(_, end)| self.end.is_some() && *end == Some(position));
        if self.body.is_none() {
            let (Resource { client, version }, rest) =
                (&*self.resource, self.end.map(|end| position..end));
            self.take(Answer::get(client, rest.as_ref(), Some(version))?)?;
        }
        let (body, end) = self.body.as_mut().expect("an answer has been taken");
        let wanted = end.map_or(u64::MAX, |end| end.saturating_sub(position));
        let count = body.take(wanted).read(buffer)?;
        if count == 0 && !buffer.is_empty() && end.is_some_and(|end| position < end) {
            return Err(Fault::Cut);
        }
        self.position += count as u64;
        Ok(count)
    }
}
