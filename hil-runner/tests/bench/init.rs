//! `hil init`. `ci/template` builds and runs what it writes.

use super::*;

#[test]
fn the_project_needs_only_published_crates() {
    let desk = Desk::new();
    desk.hil("init new/display").ends(0, "cargo test");
    let manifest = desk.read("new/display/Cargo.toml");
    assert!(manifest.contains("embedded-test") && !manifest.contains("path ="));
    assert!(!desk.read("new/display/Cargo.lock").contains("led162x"));
    desk.hil("doctor --rig new/display/rig.toml")
        .ends(0, "nothing is wrong");
}

#[test]
fn the_runner_is_named_so_that_cargo_finds_it() {
    let (desk, hil) = (Desk::new(), Path::new(env!("CARGO_BIN_EXE_hil")));
    let path = std::env::var_os("PATH").unwrap();
    let others = std::env::split_paths(&path).filter(|folder| !folder.join("hil").exists());
    let others: Vec<PathBuf> = others.collect();
    let with_hil = [&others[..], &[hil.parent().unwrap().into()]].concat();
    for (name, path, runner) in [("off", others, hil), ("on", with_hil, Path::new("hil"))] {
        let mut init = desk.command(&format!("init {name}"));
        init.env("PATH", std::env::join_paths(path).unwrap());
        Ran::from(init.output().unwrap()).ends(0, "wrote a project");
        let config = desk.read(&format!("{name}/.cargo/config.toml"));
        assert!(
            config.contains(&format!("runner = \"{} run ", runner.display())),
            "{config}"
        );
    }
}

#[test]
fn nothing_is_overwritten_or_half_written() {
    let desk = Desk::new();
    desk.hil("init .").ends(2, "already has rig.toml");
    assert_eq!(desk.read("rig.toml"), Desk::rig());

    fs::create_dir(desk.path("new")).unwrap();
    desk.write("new/tests", "a file where a folder must go");
    desk.hil("init new").ends(2, "cannot write the project");
    assert!(!desk.path("new/Cargo.toml").exists() && desk.path("new/tests").exists());
}

#[test]
fn a_new_repository_keeps_its_readme() {
    let desk = Desk::new();
    fs::create_dir(desk.path("new")).unwrap();
    desk.write("new/README.md", "mine");
    desk.hil("init new").ends(0, "kept your own README.md");
    assert_eq!(desk.read("new/README.md"), "mine");
}

#[test]
fn the_app_takes_our_crates_from_the_checkout_that_hil_was_built_in() {
    let desk = Desk::new();
    desk.hil("init --app oven").ends(0, "from this computer");
    let manifest: toml::Table = desk.read("oven/Cargo.toml").parse().unwrap();
    for (name, folder) in [("led162x", "driver"), ("hil-runner", "hil-runner")] {
        let path = manifest["workspace"]["dependencies"][name]["path"].as_str();
        assert_eq!(path, workspace().join(folder).to_str());
    }
    let workflow = desk.read("oven/.github/workflows/ci.yml");
    assert!(workflow.contains("hil test oven.toml"));
}

#[rstest::rstest]
#[case(
    "git+https://token@example.com/a?tag=v1#c0de",
    r#"git = "https://example.com/a", rev = "c0de""#,
    2
)]
#[case(
    "git+ssh://git@example.com/a#c0de",
    r#"git = "ssh://git@example.com/a", rev = "c0de""#,
    2
)]
#[case("registry+https://example.com/index", r#"version = "0.1.0""#, 0)]
fn the_app_takes_our_crates_from_where_cargo_installed_hil(
    #[case] source: &str,
    #[case] entry: &str,
    #[case] locked_commits: usize,
) {
    // A link needs the same file system. A copy could still be open for writing in another test's child.
    let desk = Folder(tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap());
    fs::create_dir(desk.path("bin")).unwrap();
    fs::hard_link(env!("CARGO_BIN_EXE_hil"), desk.path("bin/hil")).unwrap();
    desk.write(
        ".crates.toml",
        format!("[v1]\n'hil-runner 0.1.0 ({source})' = ['hil']"),
    );
    let mut init = Command::new(desk.path("bin/hil"));
    init.args(["init", "--app"]).arg(desk.path("oven"));
    Ran::from(init.output().unwrap()).ends(0, "wrote an oven");
    let manifest = desk.read("oven/Cargo.toml");
    assert_eq!(
        manifest.matches(&format!(" = {{ {entry}")).count(),
        2,
        "{manifest}"
    );
    let lock = desk.read("oven/Cargo.lock");
    assert_eq!(
        lock.matches("example.com/a?rev=c0de#c0de").count(),
        locked_commits
    );

    // The workflow installs hil from the same place, and says what to do if that is no git URL.
    if cfg!(unix) {
        let workflow = desk.read("oven/.github/workflows/ci.yml");
        let (_, script) = workflow.split_once("run: |").unwrap();
        let (script, _) = script.split_once("- uses:").unwrap();
        let mut step = Command::new("bash");
        step.args(["-ec", script]).current_dir(desk.path("oven"));
        let ran = Ran::from(step.env("GITHUB_OUTPUT", "../outputs").output().unwrap());
        if let Some(url) = entry.strip_prefix("git = ") {
            let url = url.split('"').nth(1).unwrap();
            assert_eq!(desk.read("outputs"), format!("url={url}\ncommit=c0de\n"));
        } else {
            ran.ends(1, "take led162x from a git URL");
        }
    }
}

#[test]
fn the_app_draws_the_panel_that_its_script_reads() {
    let desk = Desk::new();
    desk.hil("init --app oven").ends(0, "wrote an oven");
    let written = desk.hil("panel rust oven/panel.toml").stdout;
    assert_eq!(desk.read("oven/src/panel.rs"), written);
}

#[test]
fn a_folder_is_quoted_in_the_commands_to_run() {
    let desk = Desk::new();
    let init = desk.command("init --app").arg("Jo's oven").output();
    Ran::from(init.unwrap()).ends(0, r#"cd "Jo's oven""#);
}

#[test]
fn the_apps_workflow_needs_nothing_that_a_forks_pull_request_lacks() {
    let desk = Desk::new();
    desk.hil("init --app oven").ends(0, "wrote an oven");
    let workflow = desk.read("oven/.github/workflows/ci.yml");
    assert!(workflow.contains("pull_request"));
    assert!(!workflow.contains("vars.") && !workflow.contains("secrets."));
}
