//! Runs every `foresample` command that the README, the docs and the help show, and follows their links.

use std::path::Path;

use crate::Desk;

/// Gives what each printed.
fn run_commands(text: &str) -> Vec<String> {
    let desk = Desk::new();
    std::fs::create_dir(desk.path("examples")).unwrap();
    for example in
        Path::new(env!("CARGO_MANIFEST_DIR")).join("examples").read_dir().unwrap().map(Result::unwrap)
    {
        std::fs::copy(example.path(), desk.path("examples").join(example.file_name())).unwrap();
    }
    let commands = text.lines().filter_map(|line| line.strip_prefix("foresample ")?.split("  ").next());
    let run = |command: &str| {
        let output = desk.command(command).output().unwrap();
        assert!(output.status.success(), "foresample {command}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8([output.stdout, output.stderr].concat()).unwrap()
    };
    // The demo has a test of its own.
    commands.filter(|command| !command.trim().is_empty()).map(run).collect()
}

fn in_blocks(page: &str) -> String {
    page.split("```sh\n").skip(1).filter_map(|rest| rest.split("```").next()).collect()
}

#[test]
fn the_commands_in_the_readme_end_converged_with_no_warning() {
    let printed = run_commands(&in_blocks(include_str!("../../README.md")));
    assert!(!printed.is_empty());
    for text in printed {
        assert!(
            !text.contains("warning:") && !text.contains("NO") && !text.contains("\"converged\":false"),
            "{text}"
        );
    }
}

#[test]
fn the_commands_in_the_docs_run() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let pages = root.join("docs").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let texts = pages
        .filter(|page| page.extension().is_some_and(|ending| ending == "md"))
        .map(std::fs::read_to_string);
    assert!(texts.map(|page| run_commands(&in_blocks(&page.unwrap())).len()).sum::<usize>() > 0);
}

#[test]
fn the_commands_in_the_help_run() {
    let help = String::from_utf8(Desk::new().command("--help").output().unwrap().stdout).unwrap();
    let examples = help.split_once("Examples:").unwrap().1.replace("\n  ", "\n");
    assert!(!run_commands(&examples).is_empty());
}

/// The anchor that GitHub gives to a heading.
fn anchor(heading: &str) -> String {
    let words = heading.trim_start_matches('#').trim().to_lowercase();
    words.replace(|letter: char| !letter.is_alphanumeric() && !" -_".contains(letter), "").replace(' ', "-")
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let files = [root, &root.join("docs")].map(|folder| folder.read_dir().unwrap()).into_iter().flatten();
    let pages =
        files.map(|entry| entry.unwrap().path()).filter(|file| file.extension() == Some("md".as_ref()));
    let (mut links, mut broken) = (0, Vec::new());
    for page in pages {
        let text = std::fs::read_to_string(&page).unwrap();
        let targets = text.split("](").skip(1).filter_map(|rest| rest.split(')').next());
        for target in targets.filter(|target| !target.contains("://")) {
            let (name, heading) = target.split_once('#').unwrap_or((target, ""));
            let file = if name.is_empty() { page.clone() } else { page.parent().unwrap().join(name) };
            let has_heading =
                |text: String| text.lines().any(|line| line.starts_with('#') && anchor(line) == heading);
            links += 1;
            if !file.exists() || !heading.is_empty() && !has_heading(std::fs::read_to_string(file).unwrap()) {
                broken.push(format!("{}: {target}", page.display()));
            }
        }
    }
    assert!(links > 0 && broken.is_empty(), "{broken:#?}");
}
