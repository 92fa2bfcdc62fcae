//! Nothing that a user has stored is lost, and no result of an earlier run passes for a new one.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::process::Stdio;

use rstest::rstest;

use super::scripts::{COUNTS, SNAPSHOT, project};
use super::*;

/// `product/oven.toml`, and a script of the same name in `other/` whose one test is called `test`.
fn two_ovens(test: &str) -> Desk {
    let desk = project(&[("counts", COUNTS)]);
    fs::create_dir(desk.path("other")).unwrap();
    let script = desk.read("product/oven.toml").replace("counts", test);
    desk.write(
        "other/oven.toml",
        script.replace("= \"p", "= \"../product/p"),
    );
    desk.play("--snapshots all --bless").ends(0, "blessed");
    desk
}

const SHARED: &str = "all/hk1628/oven__counts.snap";

#[rstest]
#[case::another_test("adds", 0, "1 snapshot blessed")]
#[case::the_same_test("counts", 2, "is a snapshot of product/oven.toml")]
fn blessing_leaves_another_scripts_snapshots_alone(
    #[case] test: &str,
    #[case] status: i32,
    #[case] words: &str,
) {
    let desk = two_ovens(test);
    let before = desk.read(SHARED);
    desk.hil("test other/oven.toml --out out --snapshots all --bless")
        .ends(status, words);
    assert_eq!(desk.read(SHARED), before);
    desk.play("--snapshots all").ends(0, "matches its snapshot");
}

#[test]
fn a_snapshot_that_names_only_its_scripts_file_is_compared_and_never_deleted() {
    let desk = two_ovens("adds");
    desk.edit(SHARED, "product/oven.toml", "oven.toml");
    desk.play("--snapshots all").ends(0, "matches its snapshot");
    desk.hil("test other/oven.toml --out out --snapshots all --bless")
        .ends(1, "orphaned snapshot");
    assert!(desk.path(SHARED).exists());
}

#[test]
fn a_run_that_fails_deletes_nothing() {
    let desk = project(&[("counts", COUNTS)]);
    desk.play("--bless").ends(0, "blessed");
    desk.edit("product/oven.toml", "counts", "adds");
    desk.edit("product/oven.toml", r#"expect = "2""#, r#"expect = "9""#);
    desk.play("--bless").ends(1, "FAILED; no snapshot compared");
    assert!(desk.path(SNAPSHOT).exists());
}

#[rstest]
fn a_renamed_script_fails_until_it_is_blessed(#[values("", "--snapshots all")] folder: &str) {
    let desk = project(&[("counts", COUNTS)]);
    desk.play(&format!("{folder} --bless")).ends(0, "blessed");
    fs::rename(
        desk.path("product/oven.toml"),
        desk.path("product/hob.toml"),
    )
    .unwrap();
    let play = format!("test product/hob.toml --out out {folder}");
    desk.hil(&play)
        .ends(1, "orphaned snapshot")
        .ends(1, "no snapshot compared");
    desk.hil(&format!("{play} --bless"))
        .ends(0, "1 snapshot deleted");
    desk.hil(&play).ends(0, "matches its snapshot");
}

#[rstest]
fn a_file_that_hil_did_not_write_is_not_replaced(
    #[values("report.html", "junit.xml", "hk1628/oven__counts.vcd")] name: &str,
) {
    let desk = project(&[("counts", COUNTS)]);
    fs::create_dir_all(desk.path("out/hk1628")).unwrap();
    desk.write(&format!("out/{name}"), "my own");
    desk.play("").ends(2, "hil did not write");
    assert_eq!(desk.read(&format!("out/{name}")), "my own");
}

#[rstest]
#[case("--firmware absent.elf", "build it first")]
#[case("--snapshots absent", "there is no folder absent")]
#[case("--rig absent.toml", "absent.toml")]
#[case("absent.toml", "absent.toml")]
#[case("--allow nothing", "unknown rule")]
fn bad_input_leaves_no_earlier_pass_behind(#[case] arguments: &str, #[case] cause: &str) {
    let desk = project(&[("counts", COUNTS)]);
    desk.play("").ends(0, "1 passed");
    desk.play("--list").ends(0, "counts");
    let reports = || ["out/junit.xml", "out/report.html"].map(|name| desk.path(name).exists());
    assert_eq!(reports(), [true; 2]);
    desk.play(arguments).ends(2, cause);
    assert_eq!(reports(), [false; 2]);
}

#[test]
fn a_run_waits_for_the_folder_and_then_tidies_up_after_one_that_was_killed() {
    let desk = project(&[("counts", COUNTS)]);
    let names = [
        "out/.hil-partial-a",
        "out/hk1628/.hil-partial-b",
        "out/hk1628/notes.txt",
    ];
    fs::create_dir_all(desk.path("out/hk1628")).unwrap();
    for name in names {
        desk.write(name, "");
    }
    let lock = File::create(desk.path("out/.hil.lock")).unwrap();
    lock.lock().unwrap();
    let mut run = desk.command("test product/oven.toml --out out");
    let mut run = run
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let said = BufReader::new(run.stderr.take().unwrap()).lines().next();
    assert_eq!(
        said.unwrap().unwrap(),
        "another run is writing to out; waiting"
    );
    assert!(desk.path(names[0]).exists());
    drop(lock);
    assert!(run.wait().unwrap().success());
    assert_eq!(
        names.map(|name| desk.path(name).exists()),
        [false, false, true]
    );
}
