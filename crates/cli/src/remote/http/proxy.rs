//! The proxy that the environment names for a URL. `ureq`'s own choice pays no heed to the scheme.

use ureq::Proxy;

use super::fault::Fault;
use crate::remote::url::Url;

pub(super) fn proxy_for(url: &Url) -> Result<Option<Proxy>, Fault> {
    let own = match url.is_secure() {
        true => ["https_proxy", "HTTPS_PROXY"],
        false => ["http_proxy", "HTTP_PROXY"],
    };
    if first_set(["no_proxy", "NO_PROXY"]).is_some_and(|(_, list)| is_listed(&url.host, &list)) {
        return Ok(None);
    }
    let chosen = first_set(own).or_else(|| first_set(["all_proxy", "ALL_PROXY"]));
    chosen.map(|(name, value)| Proxy::new(&value).or(Err(Fault::Variable(name)))).transpose()
}

fn first_set(names: [&'static str; 2]) -> Option<(&'static str, String)> {
    let value = |name| std::env::var_os(name).filter(|value| !value.is_empty());
    names.into_iter().find_map(|name| Some((name, value(name)?.to_string_lossy().into())))
}

/// Whether `list` has `*`, the host, or a domain above it.
fn is_listed(host: &str, list: &str) -> bool {
    let bare = |name: &str| name.trim_matches(['[', ']', '.', '*']).to_ascii_lowercase();
    let host = bare(host);
    list.split([',', ' ']).filter(|name| !name.is_empty()).any(|name| {
        let rest = host.strip_suffix(&bare(name));
        name == "*" || rest.is_some_and(|rest| rest.is_empty() || rest.ends_with('.'))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_names_hosts_and_whole_domains() {
        for list in ["*", "a.example", "x, .Example", "*.example", "example,"] {
            assert!(is_listed("a.example", list), "{list}");
        }
        for list in ["", ",", ".", "ample", "a", "b.a.example"] {
            assert!(!is_listed("a.example", list), "{list}");
        }
        assert!(is_listed("[::1]", "localhost,::1"));
    }
}
