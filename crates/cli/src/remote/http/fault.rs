//! Why a request failed, in words that hold nothing of the URL.

use std::io;
use std::time::Duration;

use pleat_archive::IoError;
use ureq::http::StatusCode;

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub(super) enum Fault {
    #[error("the URL is malformed")]
    Url,
    #[error("{0} has a value that cannot be used")]
    Variable(&'static str),
    #[error("the host is not known")]
    UnknownHost,
    #[error("no certificates are installed to check the server by; install ca-certificates")]
    NoCertificates,
    #[error("TLS failed: {0}")]
    Tls(String),
    #[error("{0}")]
    Network(IoError),
    #[error("the server did not answer in time")]
    Timeout,
    #[error("the connection was closed early")]
    Cut,
    #[error("the exchange failed: {0}")]
    Protocol(String),
    /// With the pause that the server asks for.
    #[error("the server answered {0}")]
    Status(StatusCode, Option<Duration>),
    #[error("the server redirects too many times")]
    Redirects,
    #[error("the server redirects to no http or https URL")]
    Location,
    #[error("the server redirects from https to http")]
    Downgrade,
    #[error("the server sent another range than was asked for")]
    WrongRange,
    #[error("the file changed on the server while it was read")]
    Changed,
}

impl Fault {
    /// Whether the same request may fare better later.
    pub(super) fn is_transient(&self) -> bool {
        match self {
            Self::Network(_) | Self::Timeout | Self::Cut | Self::UnknownHost => true,
            Self::WrongRange => true,
            Self::Status(status, _) => matches!(status.as_u16(), 408 | 429 | 500 | 502..=504),
            _ => false,
        }
    }

    /// Whether nobody is there at all.
    pub(super) fn is_absence(&self) -> bool {
        let is_refusal = |error: &IoError| error.get().kind() == io::ErrorKind::ConnectionRefused;
        *self == Self::UnknownHost || matches!(self, Self::Network(error) if is_refusal(error))
    }
}

impl From<ureq::Error> for Fault {
    fn from(error: ureq::Error) -> Self {
        match error {
            // Their messages quote the URL.
            ureq::Error::BadUri(_) | ureq::Error::Http(_) => Self::Url,
            ureq::Error::HostNotFound => Self::UnknownHost,
            ureq::Error::Timeout(_) => Self::Timeout,
            ureq::Error::Rustls(error) => Self::Tls(error.to_string()),
            ureq::Error::Io(error) => match error.downcast::<rustls::Error>() {
                Ok(error) => Self::Tls(error.to_string()),
                Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => Self::Cut,
                Err(error) => Self::Network(error.into()),
            },
            other => Self::Protocol(other.to_string()),
        }
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        ureq::Error::from(error).into()
    }
}

impl From<Fault> for io::Error {
    fn from(fault: Fault) -> Self {
        Self::other(fault)
    }
}
