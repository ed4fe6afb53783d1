//! A disk that takes no more, played by a limit on the size of files.

use std::fs;

use crate::support::request::{self, attribute};
use crate::support::{Daemon, GROUPS, Outcome, ResultCode, eventually};

const ALBUMS: &str = "(objectClass=device)";

#[test]
fn while_the_disk_is_full_writes_are_refused_and_reads_go_on_and_nothing_is_lost() {
    let mut daemon = Daemon::with_base();
    let (mut wire, mut reader) = (daemon.wire_as_root(), daemon.bind_as_root());
    let album = [attribute("objectClass", &["device", "extensibleObject"]), attribute("jpegPhoto", &[[0xff; 80_000]])];
    let (mut acknowledged, mut names) = (Vec::new(), (1000..).map(|number| format!("cn={number},{GROUPS}")));
    let mut add = |acknowledged: &mut Vec<String>| {
        let dn = names.next().unwrap();
        let result = wire.ask(&request::add(&dn, album.clone()));
        acknowledged.extend((result.rc == 0).then_some(dn));
        result
    };
    add(&mut acknowledged).assert_success();

    let size = fs::metadata(daemon.data_dir().join("generation-1/journal-1")).unwrap().len();
    daemon.limit_file_size(Some(size + 500_000));
    // A write that fails halfway may get 80, since its outcome is then unknown.
    let is_clean_refusal = |rc| rc == ResultCode::Unavailable as u32;
    let refusal = (0..200).map(|_| add(&mut acknowledged)).find(|result| is_clean_refusal(result.rc));

    refusal.expect("a refusal").assert_refused(ResultCode::Unavailable, "nothing was written");
    daemon.logged("File too large");
    assert_eq!(reader.find(GROUPS, ALBUMS), acknowledged);

    daemon.limit_file_size(None);
    eventually(|| (add(&mut acknowledged).rc == 0).then_some(())).expect("writes work again");
    assert_eq!(reader.find(GROUPS, ALBUMS), acknowledged);

    daemon.kill();
    daemon.serve();
    assert_eq!(daemon.bind_as_root().find(GROUPS, ALBUMS), acknowledged);
}
