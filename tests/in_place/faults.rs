//! URLs, against servers and connections that fail.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use pleat_testing::{Outcome, Sandbox};

use crate::mounted::{Mounted, has_fuse};
use crate::server::{Reply, Request, Server};
use crate::{sample, wait_until, with_archive};

const SAMPLES: u64 = 6;
const CHANGED: &str = "the file changed on the server while it was read";

fn tagged(file: &[u8], request: &Request) -> Reply {
    Reply::of(file, request.range()).with("ETag", "\"one\"")
}

fn serving(
    sandbox: &Sandbox,
    answer: impl Fn(&[u8], &Request) -> Reply + Send + Sync + 'static,
) -> Server {
    let file = sandbox.read("www/t.pleat");
    Server::start(move |request| answer(&file, request))
}

fn print(sandbox: &Sandbox, variables: &str, server: &Server) -> Outcome {
    sandbox.sh(&format!("{variables} unpleat -c '{}/a?secret'", server.origin))
}

fn everything() -> Vec<u8> {
    (0..SAMPLES).flat_map(sample).collect()
}

#[test]
fn a_cut_range_is_resumed_where_it_ended() {
    let sandbox = with_archive(SAMPLES);
    // There are more cuts than retries, but each request gets further.
    let server = serving(&sandbox, |file, request| tagged(file, request).cut_after(70_000));
    print(&sandbox, "", &server).ok().prints(everything());
    let requests = server.requests();
    let sent: usize = requests.iter().map(|it| it.range().unwrap().len().min(70_000)).sum();
    assert!(requests.len() > 7 && sent == sandbox.read("www/t.pleat").len(), "{sent}");
    assert!(requests[1..].iter().all(|it| it.headers["if-range"] == "\"one\""));
}

#[test]
fn a_server_may_send_less_or_more_than_was_asked_for() {
    let sandbox = with_archive(SAMPLES);
    let less = serving(&sandbox, |file, request| {
        Reply::of(file, request.range().map(|it| it.start..it.end.min(it.start + 9000)))
    });
    let more = serving(&sandbox, |file, request| {
        Reply::of(file, request.range().map(|it| it.start / 7000 * 7000..it.end + 999))
    });
    let no_size = serving(&sandbox, |file, request| match request.range() {
        Some(_) => Reply::new(206, &file[..10]).with("Content-Range", "bytes 0-9/*"),
        None => Reply::of(file, None),
    });
    for server in [less, more, no_size] {
        print(&sandbox, "", &server).ok().prints(everything());
    }
}

#[test]
fn a_cut_download_without_ranges_goes_on_only_if_the_file_is_known_to_be_the_same() {
    let sandbox = with_archive(SAMPLES);
    let with_tags = |tags: [Option<&'static str>; 2]| {
        let server = serving(&sandbox, move |file, request| {
            let reply = Reply::of(file, None).cut_after([300_000, usize::MAX][request.number]);
            tags[request.number].into_iter().fold(reply, |reply, tag| reply.with("ETag", tag))
        });
        print(&sandbox, "", &server)
    };
    with_tags([Some("\"one\""); 2]).ok().prints(everything());
    with_tags([Some("\"one\""), Some("\"two\"")]).fails(CHANGED);
    with_tags([None; 2]).fails("cannot read: the connection was closed early");
}

#[test]
fn a_file_that_changes_is_an_error_however_that_shows() {
    let sandbox = with_archive(SAMPLES);
    let changes: [fn(&[u8], &Request) -> Reply; 5] = [
        |file, it| match it.headers.contains_key("if-range") {
            true => Reply::of(file, None).with("ETag", "\"two\""),
            false => tagged(file, it),
        },
        |file, it| {
            assert!(!it.headers.contains_key("if-range"));
            Reply::of(file, it.range()).with("ETag", &format!("W/\"{}\"", it.number))
        },
        |file, it| Reply::of(file, it.range()).with("Last-Modified", &format!("day {}", it.number)),
        |file, it| Reply::of(&file[..file.len() - it.number], it.range()),
        |file, it| if it.number == 0 { tagged(file, it) } else { Reply::new(416, b"") },
    ];
    for change in changes {
        let server = serving(&sandbox, change);
        sandbox.sh(&format!("unpleat -C out {}", server.origin)).fails(CHANGED);
        assert_eq!(server.requests().len(), 2);
        assert!(!sandbox.exists("out/t/05"));
    }
}

#[test]
fn a_tar_whose_changes_would_not_show_is_read_in_one_request() {
    let sandbox = with_archive(SAMPLES);
    sandbox.sh("tar --sort=name -cf www/t.pleat t").ok();
    let server = serving(&sandbox, |file, request| Reply::of(file, request.range()));
    print(&sandbox, "", &server).ok().prints(everything());
    assert_eq!(
        Vec::from_iter(server.requests().iter().map(Request::range)),
        [Some(0..65536), None]
    );
}

#[test]
fn a_busy_server_is_tried_again_and_a_refusal_is_final() {
    let sandbox = with_archive(SAMPLES);
    let busy = serving(&sandbox, |file, request| match request.number {
        0 => Reply::new(429, b"").with("Retry-After", "0"),
        2 | 3 => Reply::new(503, b"later"),
        _ => tagged(file, request),
    });
    print(&sandbox, "", &busy).ok().prints(everything());
    let refusing = serving(&sandbox, |_, _| Reply::new(403, b"no"));
    print(&sandbox, "", &refusing).fails("/a: cannot open: the server answered 403 Forbidden");
    assert_eq!(refusing.requests().len(), 1);
}

#[test]
fn retries_come_to_an_end() {
    let sandbox = with_archive(SAMPLES);
    type Fault = fn(&[u8], &Request) -> Reply;
    let faults: [(Fault, &str); 4] = [
        (|_, _| Reply::new(500, b""), "the server answered 500"),
        (|file, it| tagged(file, it).cut_after(1), "the connection was closed early"),
        (|file, _| Reply::of(file, Some(0..10)), "the server sent another range"),
        (|file, _| Reply::of(file, None), "the server sent another range"),
    ];
    let check = |(fault, message): (Fault, &str)| {
        let server = serving(&sandbox, move |file, request| match request.number {
            0 => tagged(file, request),
            _ => fault(file, request),
        });
        print(&sandbox, "", &server).fails(&format!("/a: cannot read: {message}"));
        assert_eq!(server.requests().len(), 1 + 5, "{message}");
    };
    std::thread::scope(|scope| drop(faults.map(|fault| scope.spawn(move || check(fault)))));
}

#[test]
fn a_silent_server_is_given_up_for_a_new_request() {
    let sandbox = with_archive(SAMPLES);
    let server = serving(&sandbox, |file, request| match request.number {
        0 => loop {
            std::thread::park();
        },
        1 => tagged(file, request).cut_after(1000).stalling(),
        _ => tagged(file, request),
    });
    print(&sandbox, "PLEAT_TIMEOUT=1", &server).ok().prints(everything());
    assert_eq!(server.requests()[2].range(), Some(1000..65536));
    print(&sandbox, "PLEAT_TIMEOUT=soon", &server)
        .fails("PLEAT_TIMEOUT has a value that cannot be");
}

#[test]
fn a_redirect_is_followed_once_until_it_expires_and_without_the_password() {
    let sandbox = with_archive(SAMPLES);
    let store = serving(&sandbox, |file, request| match (request.number, &request.path[..]) {
        (2.., "/b?signed=0") => Reply::new(403, b"expired"),
        _ => tagged(file, request),
    });
    let target = store.origin.clone();
    let front = Server::start(move |request| {
        Reply::new(302, b"there").with("Location", &format!("{target}/b?signed={}", request.number))
    });
    let url = front.origin.replace("//", "//me:word@");
    sandbox.sh(&format!("unpleat -c {url}")).ok().prints(everything());
    let has_password = |it: &Request| it.headers.contains_key("authorization");
    assert_eq!(Vec::from_iter(front.requests().iter().map(has_password)), [true; 2]);
    assert_eq!(Vec::from_iter(store.requests().iter().map(has_password)), [false; 4]);

    for (location, message) in
        [("again?secret", "redirects too many times"), ("other:secret", "redirects to no http")]
    {
        let server = Server::start(move |_| Reply::new(308, b"").with("Location", location));
        assert!(!print(&sandbox, "", &server).fails(message).stderr.contains("secret"));
    }
}

#[test]
fn the_proxy_variables_are_those_of_the_scheme() {
    let sandbox = with_archive(SAMPLES);
    for (variables, is_used) in [
        ("http_proxy=PROXY", true),
        ("HTTP_PROXY=PROXY no_proxy=localhost", true),
        ("http_proxy= ALL_PROXY=PROXY", true),
        ("https_proxy=PROXY", false),
        ("http_proxy=PROXY NO_PROXY='localhost, 127.0.0.1'", false),
    ] {
        let [server, proxy] = [(); 2].map(|()| serving(&sandbox, tagged));
        print(&sandbox, &variables.replace("=PROXY", &format!("={}", proxy.origin)), &server)
            .ok()
            .prints(everything());
        assert_eq!(
            (server.requests().is_empty(), proxy.requests().is_empty()),
            (is_used, !is_used)
        );
        assert!(proxy.requests().iter().all(|it| it.tunnel.as_deref() == server.origin.get(7..)));
    }
    let server = serving(&sandbox, tagged);
    let unknown = server.origin.replace("http://", "http_proxy=other://me:secret@");
    let outcome = print(&sandbox, &unknown, &server);
    assert!(!outcome.fails("http_proxy has a value that cannot be used").stderr.contains("secret"));
    assert!(server.requests().is_empty());
}

#[test]
fn a_mount_outlasts_a_failure_and_a_slow_read_holds_up_no_other() {
    let sandbox = with_archive(20);
    if !has_fuse() {
        return;
    }
    let [refuses, waits] = [(); 2].map(|()| Arc::new(AtomicBool::new(false)));
    let flags = [&refuses, &waits].map(Arc::clone);
    let server = serving(&sandbox, move |file, request| {
        let is_early = request.range().unwrap().start < file.len() / 2;
        wait_until(|| !(is_early && flags[1].load(Ordering::SeqCst)));
        if flags[0].load(Ordering::SeqCst) { Reply::new(404, b"") } else { tagged(file, request) }
    });
    let mounted = Mounted::new(&sandbox, &server.origin);
    refuses.store(true, Ordering::SeqCst);
    sandbox.sh("cat mnt/t/15").fails("Input/output error");
    refuses.store(false, Ordering::SeqCst);

    waits.store(true, Ordering::SeqCst);
    let before = server.requests().len();
    let slow = sandbox.start("cat mnt/t/04");
    wait_until(|| server.requests().len() > before);
    sandbox.holds("mnt/t/15", sample(15));
    waits.store(false, Ordering::SeqCst);
    slow.finish(b"").ok().prints(sample(4));
    mounted.unmount().fails("t/15: cannot read: the server answered 404");
}
