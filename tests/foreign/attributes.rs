//! Extended attributes, ACLs and SELinux labels, exchanged with GNU tar and bsdtar.

use pleat_testing::{Sandbox, snapshot};

use crate::crafted::{entries, member, pax, tar};

/// A tree with ACLs for known and unknown ids, and attributes whose names need care. Its equal files
/// lead an archive out of `d`, which has a default ACL, and back in.
fn with_tree() -> Sandbox {
    let sandbox = Sandbox::new();
    let script = "set -e; mkdir -p s/d/sub; cd s; seq 9999 | tee private denied d/plain >tagged; echo y >d/sub/later; echo z >d/z; mkdir d/zz
        chmod 600 private; setfacl -m u:54321:rw,u:daemon:r,g:daemon:x private
        setfacl -m u:54321:- denied; setfacl -d -m g:daemon:rwx d
        setfattr -n 'user.my tag é 100%' -v 0x000aff tagged; setfattr -n user.empty tagged";
    sandbox.sh(script).ok();
    sandbox
}

#[track_caller]
fn assert_same_rights(sandbox: &Sandbox, copy: &str) {
    let [original, copy] = ["s", &format!("{copy}/s")].map(|root| {
        let nodes = snapshot(sandbox.path(root)).into_iter();
        nodes.map(|(path, node)| (path, node.mode, node.attributes)).collect::<Vec<_>>()
    });
    assert_eq!(original, copy);
}

#[test]
fn what_either_tar_stores_is_kept() {
    let sandbox = with_tree();
    sandbox.sh("setfattr -n 'user.a=%3D%41' -v v s/tagged").ok();
    for create in
        ["tar --acls --xattrs", "tar --xattrs", "bsdtar", "bsdtar --options xattrheader=LIBARCHIVE"]
    {
        sandbox.sh(&format!("rm -rf a b; {create} -czf x.tgz s && unpleat -p -C a x.tgz")).ok();
        sandbox.sh("pleat -q --from-tar <x.tgz | unpleat -p -C b").ok();
        assert_same_rights(&sandbox, "a");
        assert_same_rights(&sandbox, "b");
    }
}

#[test]
fn either_tar_restores_what_is_written() {
    let sandbox = with_tree();
    for create in ["pleat -c s | unpleat --to-tar | gzip", "pleat -c --format gzip s"] {
        sandbox.sh(&format!("{create} >x.tgz")).ok();
        for extract in [
            "tar --acls --xattrs -xpf",
            "tar --xattrs --xattrs-include='*' -xpf",
            "bsdtar -xpf",
            "unpleat -p",
        ] {
            sandbox.sh(&format!("rm -rf out; mkdir out && {extract} x.tgz -C out")).ok();
            assert_same_rights(&sandbox, "out");
        }
        sandbox.sh("rm -r out; mkdir out && tar -xpf x.tgz -C out").ok();
        assert_eq!(["out/s/private", "out/s/denied"].map(|it| sandbox.mode(it)), [0o600; 2]);
    }
}

#[test]
fn a_name_with_an_equals_sign_reaches_either_tar() {
    let sandbox = Sandbox::new();
    sandbox
        .sh("touch f && setfattr -n user.a=%25 -v v f && pleat -c f | unpleat --to-tar >x.tar")
        .ok();
    for extract in ["tar --xattrs --warning=no-unknown-keyword", "bsdtar"] {
        let script =
            format!("rm f; {extract} -xpf x.tar && getfattr --only-values -n user.a=%25 f");
        sandbox.sh(&script).ok().prints("v");
    }
}

#[test]
fn a_label_goes_both_ways() {
    let bytes = tar(&[pax('x', &["RHT.security.selinux=u:r:t:s0"]), member('0', "f", "")]);
    let label = &entries(&bytes).unwrap()[0].metadata.attributes[0];
    assert_eq!([&label.name[..], &label.value], [&b"security.selinux"[..], b"u:r:t:s0\0"]);
    let script = "pleat --from-tar | unpleat --to-tar | tar --selinux -tvv | tail -1";
    Sandbox::new().feed(script, bytes).ok().prints("  s: u:r:t:s0\n");
}

#[test]
fn an_acl_that_is_not_kept_is_named_and_widens_nothing() {
    let access = |rules| pax('x', &[&format!("SCHILY.acl.access=user::rwx,{rules}")]);
    for (front, mode) in [
        (access("user:no-such-user:r-x,group::---,mask::r-x,other::r-x"), 0o705),
        (access("user:no-such-user:---,group::r-x,mask::r-x,other::r-x"), 0o700),
        (access("nonsense"), 0o700),
        (
            member('A', "f", "1000005\0user::rwx,user:9:r-x:9,group::r--,mask:r-x,other:r-x\0"),
            0o745,
        ),
    ] {
        let (sandbox, bytes) = (Sandbox::new(), tar(&[front, member('0', "f", "")]));
        sandbox.feed("gzip | unpleat -p -C out", bytes).warns("f: not kept: S");
        assert_eq!(sandbox.mode("out/f"), mode);
    }
}

#[test]
fn an_attribute_that_cannot_be_read_is_named() {
    let records = pax('x', &["LIBARCHIVE.xattr.user.a=*", "LIBARCHIVE.xattr.user.%00=MQ=="]);
    Sandbox::new()
        .feed("pleat --from-tar | unpleat -l0", tar(&[records, member('0', "f", "")]))
        .warns("f: not kept: LIBARCHIVE.xattr.user.a, an attribute with an invalid name")
        .prints("f\0");
}

#[test]
fn a_reproducible_archive_does_not_give_the_mask_to_the_group() {
    let sandbox = with_tree();
    sandbox.sh("tar --acls -c s | pleat --from-tar --reproducible | unpleat -p -C out").exits(0);
    assert_eq!(["out/s/private", "out/s/denied"].map(|it| sandbox.mode(it)), [0o600; 2]);
}
