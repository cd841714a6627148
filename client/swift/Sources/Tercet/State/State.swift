import Foundation

/// An app's files, while the lock is held.
struct State {
    let choice: Choice
    let specs: SavedSpecs
    let reports: StateFile<Reports>
    let marks: StateFile<Marks>
    let totals: TotalsFile
    private let probe: File

    init(folder: URL, backup: Backup?) {
        choice = Choice(folder: folder, backup: backup)
        specs = SavedSpecs(folder: folder)
        reports = StateFile(folder.file("reports.json"))
        marks = StateFile(folder.file("marks.json"), discardsDamage: true)
        totals = TotalsFile(folder: folder)
        probe = folder.file("probe")
    }

    /// Marks go first: a mark that outlived its totals would be reported as holding nothing.
    func erase(where chosen: (Day) -> Bool) throws {
        try marks.update { marks in marks.all.removeAll { chosen($0.day) } }
        try totals.update { totals in totals.days.removeAll { chosen($0.day) } }
    }

    func eraseOverdue() throws {
        try erase(where: marks.read().isOverdue)
    }

    /// Throws unless the ledger and the marks can be read, and a file can be written.
    func verify() throws {
        _ = try reports.read()
        _ = try marks.read()
        try probe.replace(with: Data([0]))
        try probe.delete()
    }
}
