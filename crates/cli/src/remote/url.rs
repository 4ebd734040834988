//! URLs, as in RFC 3986, and the part of one that may be shown.

use std::path::{Path, PathBuf};

const SCHEMES: [&str; 2] = ["http", "https"];

/// It has neither `Display` nor `Debug`, since the password and the query are secrets.
#[derive(Clone)]
pub(super) struct Url {
    pub(super) scheme: &'static str,
    /// `USER:PASSWORD`, still escaped.
    pub(super) userinfo: Option<String>,
    pub(super) host: String,
    /// Empty, or a colon and a number.
    port: String,
    path: String,
    /// Empty, or with its question mark.
    query: String,
}

/// Whether `operand` is a URL. A file of that name comes first.
pub(crate) fn is_url(operand: &Path) -> bool {
    split_scheme(operand.as_os_str().as_encoded_bytes()).is_some()
        && operand.symlink_metadata().is_err()
}

/// What messages call the URL `operand`. Of a malformed one, any part may be the password.
pub(crate) fn name_of(operand: &Path) -> PathBuf {
    let bytes = operand.as_os_str().as_encoded_bytes();
    let scheme = || split_scheme(bytes).map_or(SCHEMES[0], |(scheme, _)| scheme);
    Url::parse(bytes)
        .map_or_else(|| format!("{}://...", scheme()), |it| it.origin() + &it.path)
        .into()
}

fn split_scheme(url: &[u8]) -> Option<(&'static str, &[u8])> {
    SCHEMES.into_iter().find_map(|scheme| {
        let (start, rest) = url.split_at_checked(scheme.len())?;
        let rest = rest.strip_prefix(b"://")?;
        start.eq_ignore_ascii_case(scheme.as_bytes()).then_some((scheme, rest))
    })
}

/// Escapes what people type but a request may not hold, and drops the fragment.
fn escaped(text: &[u8]) -> String {
    let escape = |&byte: &u8| match byte.is_ascii_graphic() && !b"\"<>\\^`{|}".contains(&byte) {
        true => char::from(byte).to_string(),
        false => format!("%{byte:02X}"),
    };
    text.iter().take_while(|&&byte| byte != b'#').map(escape).collect()
}

/// Splits before the first of `signs`, or at the end.
fn split_before<'a>(text: &'a str, signs: &[char]) -> (&'a str, &'a str) {
    text.split_at(text.find(signs).unwrap_or(text.len()))
}

impl Url {
    pub(super) fn parse(url: &[u8]) -> Option<Self> {
        let (scheme, rest) = split_scheme(url)?;
        let rest = escaped(rest);
        let (authority, rest) = split_before(&rest, &['/', '?']);
        let (path, query) = split_before(rest, &['?']);
        let (userinfo, address) = match authority.rsplit_once('@') {
            Some((userinfo, address)) => (Some(userinfo.into()), address),
            None => (None, authority),
        };
        let (host, port) = match address.find(']') {
            Some(bracket) => address.split_at(bracket + 1),
            None => split_before(address, &[':']),
        };
        let is_port = |port: &str| port.parse::<u16>().is_ok() && !port.starts_with('+');
        let is_valid = !host.is_empty()
            && host.chars().all(|it| it.is_ascii_alphanumeric() || "-._[:]".contains(it))
            && (port.is_empty() || port.strip_prefix(':').is_some_and(is_port));
        is_valid.then(|| Self {
            scheme,
            userinfo,
            host: host.to_ascii_lowercase(),
            port: port.into(),
            path: if path.is_empty() { "/" } else { path }.into(),
            query: query.into(),
        })
    }

    pub(super) fn is_secure(&self) -> bool {
        self.scheme == "https"
    }

    pub(super) fn origin(&self) -> String {
        format!("{}://{}{}", self.scheme, self.host, self.port)
    }

    /// All but the user and the password.
    pub(super) fn target(&self) -> String {
        self.origin() + &self.path + &self.query
    }

    /// Where a redirect to `location` leads. The password goes along only within its origin.
    pub(super) fn join(&self, location: &[u8]) -> Option<Self> {
        let (location, origin) = (escaped(location), self.origin());
        let has_scheme = split_before(&location, &['/', '?']).0.contains(':');
        let directory = &self.path[..=self.path.rfind('/')?];
        let whole = match location.as_bytes() {
            _ if has_scheme => location,
            [b'/', b'/', ..] => format!("{}:{location}", self.scheme),
            [b'/', ..] => format!("{origin}{location}"),
            [b'?', ..] => format!("{origin}{}{location}", self.path),
            [] => self.target(),
            _ => format!("{origin}{directory}{location}"),
        };
        let mut url = Self::parse(whole.as_bytes())?;
        url.path = without_dot_segments(&url.path);
        if url.userinfo.is_none() && url.origin() == origin {
            url.userinfo.clone_from(&self.userinfo);
        }
        Some(url)
    }
}

fn without_dot_segments(path: &str) -> String {
    let mut kept = Vec::new();
    for segment in path.split('/').skip(1) {
        match segment {
            "." => {}
            ".." => drop(kept.pop()),
            _ => kept.push(segment),
        }
    }
    kept.extend((path.ends_with("/.") || path.ends_with("/..")).then_some(""));
    format!("/{}", kept.join("/"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_holds_no_secret() {
        for (url, name) in [
            ("HTTP://Host", "http://host/"),
            ("https://me:p@ss@host:8443/a b/\u{e5}?sig=1#top", "https://host:8443/a%20b/%C3%A5"),
            ("http://[::1]:80?sig=1/2", "http://[::1]:80/"),
            ("http://me:pa/ss@host/a", "http://..."),
            ("https://me:pa?ss@host/a", "https://..."),
            ("http://me:pa#ss@host/a", "http://..."),
            ("http:///a?sig", "http://..."),
        ] {
            assert_eq!(name_of(url.as_ref()), Path::new(name));
        }
    }

    #[test]
    fn a_location_is_resolved_and_keeps_the_password_only_at_home() {
        let base = Url::parse(b"http://me:word@host/a/b/c?old").unwrap();
        for (location, target, has_password) in [
            ("d", "http://host/a/b/d", true),
            ("../d?x=../y:z#top", "http://host/a/d?x=../y:z", true),
            ("../../../d/.", "http://host/d/", true),
            ("/d//e", "http://host/d//e", true),
            ("?new", "http://host/a/b/c?new", true),
            ("", "http://host/a/b/c?old", true),
            ("//other/d", "http://other/d", false),
            ("http://host:81/d", "http://host:81/d", false),
            ("https://host/d", "https://host/d", false),
        ] {
            let url = base.join(location.as_bytes()).unwrap();
            assert_eq!((&url.target()[..], url.userinfo.is_some()), (target, has_password));
        }
        assert!(base.join(b"file:///d").is_none());
    }
}
