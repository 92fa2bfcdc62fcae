//! Which instructions belong to each line of an image's sources, by its DWARF.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;
use std::path::PathBuf;

use addr2line::gimli::{self, AttributeValue, DebuggingInformationEntry, Dwarf, Unit};
use object::elf::{SHF_ALLOC, SHF_EXECINSTR};
use object::{Object, ObjectSection, ObjectSymbol, SectionFlags};

use super::Image;
use super::backtrace::Section;
use super::false_starts::forget_false_starts;

/// GCC constructs a file's variables in these, and says that they stand on its last line.
const GENERATED: [&str; 2] = ["_GLOBAL__", "_Z41__static_initialization_and_destruction"];

#[derive(Default)]
pub(super) struct Line {
    /// Its instructions, with those of the functions that are inlined on it.
    pub code: Vec<Range<u64>>,
    /// Where its statements begin, as a debugger's breakpoints would. An optimiser moves instructions
    /// out of a branch, and leaves these behind.
    pub starts: Vec<u64>,
}

/// By the path that the compiler had, and then by the line's number.
pub(super) type Lines = BTreeMap<PathBuf, BTreeMap<u32, Line>>;

pub(super) fn merge(file: &mut BTreeMap<u32, Line>, more: impl IntoIterator<Item = (u32, Line)>) {
    for (number, Line { code, starts }) in more {
        let line = file.entry(number).or_default();
        line.code.extend(code);
        line.starts.extend(starts);
    }
}

/// A unit's number for a file, and a line of that.
type Place = (u64, u64);

struct Reader<'a> {
    dwarf: Dwarf<Section<'a>>,
    /// The sections that hold code.
    code: Vec<Range<u64>>,
    /// The code of each row that has been read.
    rows: Vec<Range<u64>>,
}

impl Image {
    /// That is what `-g` gives with Debian's avr-gcc.
    pub(super) fn has_stabs(&self) -> bool {
        let elf = self.parse();
        elf.is_ok_and(|elf| elf.section_by_name(".stab").is_some())
    }

    /// Empty if it has no line information.
    pub(super) fn source_lines(&self) -> gimli::Result<Lines> {
        let mut lines = Lines::new();
        let (Ok(elf), Some(dwarf)) = (object::File::parse(&*self.elf), self.dwarf()) else {
            return Ok(lines);
        };
        let wanted = u64::from(SHF_ALLOC | SHF_EXECINSTR);
        let code = elf.sections().filter(|section| {
            matches!(section.flags(), SectionFlags::Elf { sh_flags } if sh_flags & wanted == wanted)
        });
        let generated = elf.symbols().filter(|symbol| {
            let name = symbol.name().unwrap_or_default();
            GENERATED.iter().any(|start| name.starts_with(start))
        });
        // A Thumb function's symbol has its lowest bit set.
        let thumb_bit = u64::from(elf.architecture() == object::Architecture::Arm);
        let span = |start: u64, size| start..start.saturating_add(size);
        let code = Vec::from_iter(code.map(|section| span(section.address(), section.size())));
        let rows = Vec::new();
        let mut reader = Reader { dwarf, code, rows };
        let mut units = reader.dwarf.units();
        while let Some(header) = units.next()? {
            let unit = reader.dwarf.unit(header)?;
            reader.read_unit(&unit, &mut lines)?;
        }
        for symbol in generated {
            let function = span(symbol.address() & !thumb_bit, symbol.size());
            for line in lines
                .values_mut()
                .filter_map(|file| file.values_mut().next_back())
            {
                line.code.retain(|code| !function.contains(&code.start));
                line.starts.retain(|start| !function.contains(start));
            }
        }
        if elf.architecture() == object::Architecture::Avr {
            forget_false_starts(&elf, &reader.rows, &mut lines);
        }
        Ok(lines)
    }
}

impl<'a> Reader<'a> {
    /// A linker leaves what it has dropped at address 0, on top of an AVR's real code.
    fn is_linked(&self, start: u64) -> bool {
        start != 0 && self.code.iter().any(|section| section.contains(&start))
    }

    fn read_unit(&mut self, unit: &Unit<Section<'a>>, lines: &mut Lines) -> gimli::Result<()> {
        let mut places = HashMap::new();
        let mut statements = self.read_rows(unit, &mut places)?;
        statements.sort_unstable();
        self.read_inlined_calls(unit, &statements, &mut places)?;
        let mut files: HashMap<u64, Vec<(u32, Line)>> = HashMap::new();
        for ((file, number), line) in places {
            if let Ok(number @ 1..) = u32::try_from(number) {
                files.entry(file).or_default().push((number, line));
            }
        }
        for (file, found) in files {
            if let Some(path) = self.path(unit, file) {
                merge(lines.entry(path).or_default(), found);
            }
        }
        Ok(())
    }

    /// Returns the addresses at which a statement begins with an instruction of its own.
    fn read_rows(
        &mut self,
        unit: &Unit<Section<'a>>,
        places: &mut HashMap<Place, Line>,
    ) -> gimli::Result<Vec<u64>> {
        let mut statements = Vec::new();
        let Some(program) = unit.line_program.clone() else {
            return Ok(statements);
        };
        let mut rows = program.rows();
        let mut sequence = Vec::new();
        while let Some((_, row)) = rows.next_row()? {
            sequence.push(*row);
            if !row.end_sequence() {
                continue;
            }
            let end = row.address();
            let is_linked = self.is_linked(sequence[0].address());
            for [row, next] in sequence.array_windows().filter(|_| is_linked) {
                let Some(number) = row.line() else { continue };
                let code = row.address()..next.address();
                // What follows the last instruction belongs to another function.
                if code.start == end || !self.is_linked(code.start) {
                    continue;
                }
                let line = places.entry((row.file_index(), number.get())).or_default();
                line.starts.extend(row.is_stmt().then_some(code.start));
                if !code.is_empty() {
                    statements.extend(row.is_stmt().then_some(code.start));
                    self.rows.push(code.clone());
                    line.code.push(code);
                }
            }
            sequence.clear();
        }
        Ok(statements)
    }

    /// The line of such a call often has no instruction of its own.
    fn read_inlined_calls(
        &self,
        unit: &Unit<Section<'a>>,
        statements: &[u64],
        places: &mut HashMap<Place, Line>,
    ) -> gimli::Result<()> {
        let mut entries = unit.entries();
        let mut depth = 0;
        // The functions that the entry lies in, each with its depth and whether it is linked.
        let mut functions: Vec<(isize, bool)> = Vec::new();
        while let Some((descent, entry)) = entries.next_dfs()? {
            depth += descent;
            while functions.pop_if(|(outer, _)| *outer >= depth).is_some() {}
            if entry.tag() == gimli::DW_TAG_subprogram {
                functions.push((depth, !self.code_of(unit, entry)?.is_empty()));
            } else if entry.tag() == gimli::DW_TAG_inlined_subroutine
                && let Some((_, true)) = functions.last()
                && let Some(place) = place_of_call(entry)?
            {
                let line = places.entry(place).or_default();
                for code in self.code_of(unit, entry)? {
                    let [first, end] = [code.start, code.end]
                        .map(|bound| statements.partition_point(|&address| address < bound));
                    line.starts.extend(&statements[first..end]);
                    line.code.push(code);
                }
            }
        }
        Ok(())
    }

    fn code_of(
        &self,
        unit: &Unit<Section<'a>>,
        entry: &DebuggingInformationEntry<Section<'a>>,
    ) -> gimli::Result<Vec<Range<u64>>> {
        let mut ranges = self.dwarf.die_ranges(unit, entry)?;
        let mut code = Vec::new();
        while let Some(gimli::Range { begin, end }) = ranges.next()? {
            code.extend((begin < end && self.is_linked(begin)).then_some(begin..end));
        }
        Ok(code)
    }

    fn path(&self, unit: &Unit<Section<'a>>, file: u64) -> Option<PathBuf> {
        let header = unit.line_program.as_ref()?.header();
        let file = header.file(file)?;
        // The first folder is the compiler's own.
        let folder = file
            .directory(header)
            .filter(|_| file.directory_index() != 0);
        let mut parts = Vec::from_iter(unit.comp_dir);
        for part in folder.into_iter().chain([file.path_name()]) {
            parts.push(self.dwarf.attr_string(unit, part).ok()?);
        }
        let parts = parts.iter().map(|part| part.to_string_lossy().into_owned());
        Some(parts.collect())
    }
}

fn place_of_call(entry: &DebuggingInformationEntry<Section>) -> gimli::Result<Option<Place>> {
    let Some(AttributeValue::FileIndex(file)) = entry.attr_value(gimli::DW_AT_call_file)? else {
        return Ok(None);
    };
    let line = entry.attr_value(gimli::DW_AT_call_line)?;
    Ok(line.and_then(|line| Some((file, line.udata_value()?))))
}
