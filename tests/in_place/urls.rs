//! URLs, against nginx.

use pleat_testing::{Sandbox, assert_same_tree, noise};

use crate::mounted::{Mounted, has_fuse, mount_line};
use crate::nginx::Nginx;
use crate::{damage, sample, with_archive};

#[test]
fn every_way_of_reading_takes_a_url_with_or_without_ranges() {
    let sandbox = with_archive(12);
    sandbox
        .sh("tar -czf www/t.tgz t && tar -cf www/t.tar t && echo hi | pleat >www/note.pleat")
        .ok();
    let nginx = Nginx::start(&sandbox);
    let listing = sandbox.sh("unpleat -l www/t.pleat").stdout;
    for place in ["$HTTP", "$HTTP/whole"] {
        let run = |script: &str| nginx.sh(&format!("U={place}; rm -rf out; mkdir out; {script}"));
        run("unpleat -l $U/t.pleat").ok().prints(&listing);
        run("unpleat -t $U/t.pleat $U/t.tgz && unpleat --compare . $U/t.pleat").ok();
        run("unpleat -c --member t/07 $U/t.pleat").ok().prints(sample(7));
        run("unpleat -c --include 08 $U/t.pleat").ok().prints(sample(8));
        run("unpleat -c --member t/09 $U/t.tar").ok().prints(sample(9));
        run("cd out; unpleat --rm $U/note.pleat && cat note").ok().prints("hi\n");
        run("unpleat -o out/hi $U/note.pleat && cat out/hi").ok().prints("hi\n");
        for script in [
            "unpleat -C out $U/t.pleat",
            "unpleat --memory-limit 2M -C out $U/t.pleat",
            "cd out; unpleat $U/t.pleat",
            "unpleat --to-tar $U/t.pleat | unpleat -C out",
            "cd out; pleat --convert $U/t.pleat && unpleat t.pleat",
        ] {
            run(script).ok();
            assert_same_tree(sandbox.path("t"), sandbox.path("out/t"));
        }
        run("pleat --from-tar -c $U/t.tgz | unpleat -C out && diff -r t out/t").ok();
    }
    nginx.cost();
}

#[test]
fn only_what_is_needed_is_fetched() {
    let sandbox = with_archive(80);
    let size = sandbox.stat("www/t.pleat").len();
    let nginx = Nginx::start(&sandbox);

    nginx.sh("unpleat -l $HTTP/t.pleat").ok();
    let cost = nginx.cost();
    assert!(cost.bytes < size / 20, "{cost:?}");

    for number in [0, 33, 79] {
        nginx
            .sh(&format!("unpleat -c --member t/{number:02} $HTTP/t.pleat"))
            .ok()
            .prints(sample(number));
        let cost = nginx.cost();
        assert!(cost.requests <= 3 && cost.bytes < size / 10, "{cost:?}");
    }

    // The blocks of neighbours are joined, and no byte is fetched twice.
    nginx.sh("unpleat -t --member=t/{20..39} $HTTP/t.pleat").ok();
    let cost = nginx.cost();
    assert!(cost.requests == 3 && cost.bytes < size / 3, "{cost:?}");
    nginx.sh("unpleat -C out $HTTP/t.pleat").ok();
    let cost = nginx.cost();
    assert!(cost.requests <= 5 && cost.bytes == size, "{cost:?}");
}

#[test]
fn a_member_of_joined_shards_and_the_block_that_it_refers_to_cost_a_request_each() {
    let sandbox = with_archive(30);
    let edited = [&sample(3)[..90_000], b"edited"].concat();
    sandbox.write("t/zz", &edited);
    (0..10).for_each(|seed| sandbox.write(format!("other/{seed}"), noise(100_000, 100 + seed)));
    sandbox.sh("pleat --block-size 256K -c other t >www/joined.pleat").ok();
    let nginx = Nginx::start(&sandbox);
    nginx.sh("unpleat -c --member t/zz $HTTP/joined.pleat").ok().prints(edited);
    let cost = nginx.cost();
    assert!(cost.requests <= 5 && cost.bytes < 1 << 20, "{cost:?}");
}

#[test]
fn a_url_is_mounted_with_or_without_ranges() {
    let sandbox = with_archive(40);
    if !has_fuse() {
        return;
    }
    let nginx = Nginx::start(&sandbox);
    let url = |path| format!("http://{}/{path}", nginx.address());
    let mounted = Mounted::new(&sandbox, &(url("signed/t.pleat?signature=secret") + " -T1"));
    assert!(!mount_line(&sandbox).unwrap().contains("secret"));
    nginx.cost();
    sandbox.holds("mnt/t/20", sample(20));
    let cost = nginx.cost();
    // The file lies in two blocks, and with one thread none is decoded ahead.
    assert!(cost.requests == 2 && cost.bytes < 600_000, "{cost:?}");
    assert_same_tree(sandbox.path("t"), sandbox.path("mnt/t"));
    mounted.unmount().ok();

    let mounted = Mounted::new(&sandbox, &url("whole/t.pleat"));
    assert_same_tree(sandbox.path("t"), sandbox.path("mnt/t"));
    mounted.unmount().ok();

    let mounted = Mounted::new(&sandbox, &url("t.pleat"));
    sandbox.sh("touch -d yesterday www/t.pleat").ok();
    sandbox.sh("cat mnt/t/20").fails("Input/output error");
    mounted.unmount().fails("t/20: cannot read: the file changed on the server");
}

#[test]
fn https_trusts_only_the_given_certificates_and_is_never_left() {
    let sandbox = with_archive(6);
    let nginx = Nginx::start(&sandbox);
    let trusting = |file: &str, url: &str| {
        nginx.sh(&format!("SSL_CERT_FILE=nginx/{file} unpleat -c --member t/03 {url}"))
    };
    trusting("authority.pem", "$HTTPS/t.pleat").ok().prints(sample(3));
    trusting("authority.pem", "$HTTP/upgraded").ok().prints(sample(3));
    trusting("authority.pem", "$HTTPS/downgraded").fails("redirects from https to http");
    trusting("stranger.pem", "$HTTPS/t.pleat").fails("TLS failed: invalid peer certificate");
    trusting("users", "$HTTPS/t.pleat").fails("install ca-certificates");
    trusting("users", "$HTTP/t.pleat").ok();
}

#[test]
fn passwords_and_queries_are_sent_but_never_shown() {
    let sandbox = with_archive(6);
    sandbox.write("www/bad.pleat", sandbox.read("www/t.pleat"));
    damage(&sandbox, "www/bad.pleat", &sample(3));
    let nginx = Nginx::start(&sandbox);
    let at = nginx.address();
    for url in [
        format!("http://me:se%40cret@{at}/private/t.pleat"),
        format!("http://me:se@cret@{at}/private/t.pleat"),
        format!("http://{at}/signed/t.pleat?signature=secret#secret"),
        format!("HTTP://{at}/moved"),
    ] {
        sandbox.sh(&format!("unpleat -t '{url}'")).ok();
    }
    for (command, path, message) in [
        ("unpleat -l", "private/t.pleat", "cannot open: the server answered 401 Unauthorized"),
        ("unpleat", "none", "cannot open: the server answered 404 Not Found"),
        ("unpleat -tv --json", "bad.pleat", "corrupt"),
        ("unpleat -C out", "bad.pleat", "corrupt"),
        ("unpleat -lv --member none www/t.pleat", "t.pleat", "none: no such member"),
        ("unpleat --repair", "bad.pleat", "is not a regular file; repair it with -o OUT"),
        ("pleat", "t.pleat", "only an archive can be read from a URL"),
        ("pleat -o x t", "t.pleat", "only an archive can be read from a URL"),
        ("pleat --analyze", "t.pleat", "only an archive can be read from a URL"),
    ] {
        let outcome = sandbox.sh(&format!("{command} 'http://me:secret@{at}/{path}?key=secret'"));
        outcome.fails(&format!("http://{at}/{path}: {message}"));
        assert!(!(outcome.stderr.clone() + outcome.text()).contains("secret"), "{command}");
    }
    let outcome = sandbox.sh(&format!("unpleat -l 'http://me:sec/ret@{at}/t.pleat'"));
    assert_eq!(outcome.exits(1).stderr, "unpleat: http://...: cannot open: the URL is malformed\n");
}

#[test]
fn damage_at_a_url_is_read_through_parity_and_repaired_into_a_file() {
    let sandbox = with_archive(6);
    sandbox.sh("pleat --parity 20 t && cp t.pleat www/").ok();
    damage(&sandbox, "www/t.pleat", &sample(3));
    let nginx = Nginx::start(&sandbox);
    nginx.sh("unpleat -C out $HTTP/t.pleat").warns("run: unpleat --repair -o FILE URL");
    assert_same_tree(sandbox.path("t"), sandbox.path("out/t"));
    nginx.sh("unpleat --repair -o mended $HTTP/t.pleat").exits(0).says("repaired");
    sandbox.holds("mended", sandbox.read("t.pleat"));
}

#[test]
fn a_file_with_the_name_of_a_url_wins_and_an_empty_download_is_no_archive() {
    let sandbox = Sandbox::new();
    sandbox.write("www/empty", "");
    let nginx = Nginx::start(&sandbox);
    nginx
        .sh("mkdir -p $HTTP && echo here | pleat >$HTTP/a && unpleat -c $HTTP/a")
        .ok()
        .prints("here\n");
    assert_eq!(nginx.cost().requests, 0);
    nginx.sh("unpleat -t $HTTP/empty").fails("empty: not a pleat archive");
}
