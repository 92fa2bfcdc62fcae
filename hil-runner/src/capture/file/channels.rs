//! Which of a file's channels are STB, CLK and DIO.

use std::fmt;

use super::behaviour;
use super::reader::{Change, Channel, MAX_WATCHED};
use super::{Error, Result, quoted};

/// A line of the bus.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The strobe.
    Stb,
    /// The clock.
    Clk,
    /// The data line, or DIN where DOUT is apart.
    Dio,
    /// The line that key bytes come back on, where it is apart.
    Dout,
}

impl Role {
    pub(super) const ALL: [Self; 4] = [Self::Stb, Self::Clk, Self::Dio, Self::Dout];

    /// The usual names in lower case: the datasheet's own, and then the others.
    fn names(self) -> [&'static [&'static str]; 2] {
        match self {
            Self::Stb => [
                &["stb", "strobe", "nstb", "stbn"],
                &["cs", "csn", "ncs", "csb", "ss", "nss", "ssn", "ssel"],
            ],
            Self::Clk => [&["clk", "sck", "sclk"], &["clock", "scl"]],
            Self::Dio => [
                &["dio", "din"],
                &["mosi", "copi", "sdi", "sdio", "sda", "data", "dat"],
            ],
            Self::Dout => [&[], &[]],
        }
    }

    /// The flag that names this line's channel.
    pub fn flag(self) -> String {
        format!("--{self}").to_lowercase()
    }
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["STB", "CLK", "DIO", "DOUT"][*self as usize])
    }
}

/// The channel taken for one line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Choice {
    /// The line.
    pub role: Role,
    /// The channel's name.
    pub name: String,
    /// The channel's number.
    pub index: usize,
    /// What decided it.
    pub by: ChosenBy,
    /// Its bit in each change.
    pub(super) bit: usize,
}

/// What picked a line's channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ChosenBy {
    /// The command line.
    Flag,
    /// The channel's name in the file.
    Name,
    /// How the channel changes.
    Behaviour,
}

impl ChosenBy {
    /// As the text and the JSON have it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Flag => "flag",
            Self::Name => "name",
            Self::Behaviour => "behaviour",
        }
    }
}

impl fmt::Display for Choice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} = {} (by {})",
            self.role,
            quoted(&self.name),
            self.by.name()
        )
    }
}

/// The channels that each line could be, going by flags and names alone.
pub(super) struct Candidates<'a> {
    channels: &'a [Channel],
    /// For each role in use: positions in `channels`, and what picked them.
    roles: Vec<(Vec<usize>, ChosenBy)>,
}

impl<'a> Candidates<'a> {
    pub fn new(channels: &'a [Channel], flags: &[Option<String>; 4]) -> Result<Self> {
        let given = flags.iter().zip(Role::ALL).map(|(flag, role)| {
            flag.as_deref()
                .map(|flag| find(channels, flag, role))
                .transpose()
        });
        let given = given.collect::<Result<Vec<_>>>()?;
        if let Some(twice) = given.iter().flatten().find(|&&channel| {
            given
                .iter()
                .filter(|&&other| other == Some(channel))
                .count()
                > 1
        }) {
            return Err(Error::new(format!(
                "channel {} is given for two lines; each needs its own",
                quoted(&channels[*twice].name)
            )));
        }
        let needed = 3 + usize::from(given[3].is_some());
        if channels.len() < needed {
            return Err(Error::new(format!(
                "it has too few digital channels ({}); record and export STB, CLK and DIO together",
                if channels.is_empty() {
                    "none".into()
                } else {
                    list(channels)
                }
            )));
        }

        let free = || (0..channels.len()).filter(|&channel| !given.contains(&Some(channel)));
        let mut roles: Vec<_> = (Role::ALL.into_iter().zip(&given).take(needed))
            .map(|(role, given)| match given {
                Some(channel) => (vec![*channel], ChosenBy::Flag),
                None => (named(channels, free(), role), ChosenBy::Name),
            })
            .collect();
        let taken: Vec<_> = roles
            .iter()
            .filter(|(found, _)| found.len() == 1)
            .map(|(found, _)| found[0])
            .collect();
        for role in roles.iter_mut().filter(|(found, _)| found.is_empty()) {
            *role = (
                free().filter(|channel| !taken.contains(channel)).collect(),
                ChosenBy::Behaviour,
            );
        }
        Ok(Self { channels, roles })
    }

    /// The channels to read: the candidates and, if `all`, as many others as fit.
    pub fn watched(&self, all: bool) -> Vec<usize> {
        let mut roles: Vec<_> = self.roles.iter().map(|(found, _)| found).collect();
        roles.sort_by_key(|found| found.len());
        let others = 0..if all { self.channels.len() } else { 0 };
        let mut watched = Vec::new();
        for channel in roles.into_iter().flatten().copied().chain(others) {
            if watched.len() < MAX_WATCHED && !watched.contains(&channel) {
                watched.push(channel);
            }
        }
        watched
    }

    /// Settles what names left open by how the channels behave. Also names any other channel that
    /// would do as well for STB.
    pub fn choose(
        &self,
        watched: &[usize],
        changes: &[Change],
    ) -> Result<(Vec<Choice>, Vec<String>)> {
        let bits = |role: usize| -> Vec<_> {
            (0..watched.len())
                .filter(|&bit| self.roles[role].0.contains(&watched[bit]))
                .collect()
        };
        let find = |changes: &[Change]| behaviour::find_bus(changes, &[0, 1, 2].map(bits));
        // An inverted bus is still worth finding, so that a hint can name the line.
        let inverted = || {
            changes
                .iter()
                .map(|change| Change {
                    levels: !change.levels & !change.unknown,
                    ..*change
                })
                .collect::<Vec<_>>()
        };
        let Some((mut found, rivals)) = find(changes).or_else(|| find(&inverted())) else {
            return Err(self.undecided(watched, changes));
        };
        if self.roles.len() > 3 {
            found.extend(bits(3));
        }
        let choices = found.into_iter().zip(Role::ALL).zip(&self.roles).map(
            |((bit, role), (candidates, by))| {
                let Channel { name, index, .. } = &self.channels[watched[bit]];
                Choice {
                    role,
                    name: name.clone(),
                    index: *index,
                    by: if candidates.len() > 1 {
                        ChosenBy::Behaviour
                    } else {
                        *by
                    },
                    bit,
                }
            },
        );
        Ok((
            choices.collect(),
            rivals
                .into_iter()
                .map(|bit| quoted(&self.channels[watched[bit]].name))
                .collect(),
        ))
    }

    fn undecided(&self, watched: &[usize], changes: &[Change]) -> Error {
        let open = Role::ALL
            .iter()
            .zip(&self.roles)
            .filter(|(_, (found, by))| found.len() != 1 || *by == ChosenBy::Behaviour);
        let mut flags: Vec<_> = open.map(|(role, _)| role.flag()).collect();
        if flags.is_empty() {
            flags = Role::ALL[..3].iter().map(|role| role.flag()).collect();
        }
        let moved = changes
            .windows(2)
            .fold(0, |moved, pair| moved | pair[0].levels ^ pair[1].levels);
        let idle = watched
            .iter()
            .enumerate()
            .filter(|&(bit, _)| moved >> bit & 1 == 0);
        let idle: Vec<_> = idle
            .map(|(_, &channel)| self.channels[channel].clone())
            .collect();
        let mut message = format!(
            "no channels behave like this bus, with 8 clocks a byte while STB is low; choose them with {}\nthe channels are {}",
            flags.join(", "),
            list(self.channels)
        );
        if !idle.is_empty() {
            message += &format!(
                "\nthese are idle, so check the probes if the bus is among them: {}",
                list(&idle)
            );
        }
        Error::new(message)
    }
}

/// The channel that a flag means: by its name, by the end of a simulator's path, or by its number.
fn find(channels: &[Channel], wanted: &str, role: Role) -> Result<usize> {
    let path_end = format!(".{}", wanted.to_lowercase());
    let tests: [&dyn Fn(&Channel) -> bool; 4] = [
        &|channel| channel.name == wanted || channel.aliases.iter().any(|alias| alias == wanted),
        &|channel| channel.name.eq_ignore_ascii_case(wanted),
        &|channel| {
            channel
                .aliases
                .iter()
                .any(|alias| format!(".{}", alias.to_lowercase()).ends_with(&path_end))
        },
        &|channel| wanted.parse() == Ok(channel.index),
    ];
    let mut matches = tests.iter().map(|test| {
        (0..channels.len())
            .filter(|&channel| test(&channels[channel]))
            .collect::<Vec<_>>()
    });
    let flag = role.flag();
    match matches.find(|found| !found.is_empty()).as_deref() {
        Some(&[channel]) => Ok(channel),
        Some(several) => {
            let several: Vec<_> = several
                .iter()
                .map(|&channel| channels[channel].clone())
                .collect();
            Err(Error::new(format!(
                "{flag} {} fits several channels; give the number of one: {}",
                quoted(wanted),
                list(&several)
            )))
        }
        None => Err(Error::new(format!(
            "{flag} {} is no channel; the channels are {}",
            quoted(wanted),
            list(channels)
        ))),
    }
}

/// The channels with the best of a line's usual names as a word of theirs, as in `CH3 CS#` or `stb1`.
fn named(
    channels: &[Channel],
    free: impl Iterator<Item = usize> + Clone,
    role: Role,
) -> Vec<usize> {
    let has_word = |channel: &Channel, names: &[&str]| {
        let leaves = channel
            .aliases
            .iter()
            .filter_map(|path| path.rsplit('.').next());
        let mut words = leaves
            .chain([channel.name.as_str()])
            .flat_map(|name| name.split(|c: char| !c.is_ascii_alphabetic()));
        words.any(|word| names.iter().any(|name| name.eq_ignore_ascii_case(word)))
    };
    let mut found = role.names().into_iter().map(|names| {
        free.clone()
            .filter(|&channel| has_word(&channels[channel], names))
            .collect::<Vec<_>>()
    });
    found.find(|found| !found.is_empty()).unwrap_or_default()
}

fn list(channels: &[Channel]) -> String {
    const SHOWN: usize = 32;
    let names: Vec<_> = channels
        .iter()
        .take(SHOWN)
        .map(|channel| format!("{}: {}", channel.index, quoted(&channel.name)))
        .collect();
    let more = channels.len().saturating_sub(SHOWN);
    names.join(", ")
        + &if more > 0 {
            format!(" and {more} more")
        } else {
            String::new()
        }
}
