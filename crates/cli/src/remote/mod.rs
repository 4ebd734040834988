//! Archives at `http://` and `https://` URLs.

#[cfg(feature = "http")]
mod http;
#[cfg(not(feature = "http"))]
#[path = "no_http.rs"]
mod http;
#[cfg_attr(not(feature = "http"), allow(dead_code))]
mod url;

pub(crate) use http::Remote;
pub(crate) use url::{is_url, name_of};
