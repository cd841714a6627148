import Foundation

let firstBackOff: TimeInterval = 5

// The JSON of every report that is made of numbers fits in this many characters.
private let shortReport = 100
private let bandDigits = 3

/// Delivers saved reports, and tries again later. A report is named by its index in the ledger.
struct Outbox {
    let settings: Settings

    private var store: Store { settings.store }

    /// Sends a report, and saves how that went.
    func deliver(_ report: Report, at index: Int, tries: Int) async throws {
        guard let payload = report.payload else { return }
        do {
            let body = try body(of: report, payload)
            try await Server(settings: settings).post(
                body, to: report.target, "reports", tries: tries)
        } catch let error as TercetError {
            try await update([index]) { report in
                if error.code == .refused { report.status = .refused }
                report.reason = error.reason ?? report.reason
            }
            throw error
        }
        try await update([index]) { report in
            report.status = .sent
            report.reason = nil
            report.payload = nil
        }
    }

    /// Sends each report whose wait is over, and adds it to `settled` if the server decides.
    func flush(settled: inout Set<Int>) async throws {
        let reports = try await store.use { try $0.reports.read() }
        let pending = reports.indexes(on: settings.url, .pending)
        let due = pending.filter { reports.delay(of: $0, now: settings.now) == 0 }
        for index in due {
            let report = try await store.use { try $0.reports.read().all.dropFirst(index).first }
            guard let report, report.status == .pending else { continue }
            do {
                try await deliver(report, at: index, tries: 1)
                settled.insert(index)
            } catch let error as TercetError where error.code == .refused {
                settled.insert(index)
            } catch let error as TercetError where error.isOutage {
                return try await postpone(due.filter { $0 >= index }, after: error)
            } catch let error as TercetError where error.code == .unavailable {
                try await postpone([index], after: error)
            }
        }
    }

    /// Gives up the pending reports for every server. One may have arrived, so charges stay.
    func discard(_ state: State) throws {
        try state.reports.update { reports in
            for index in reports.all.indices where reports.all[index].status == .pending {
                reports.all[index].status = .refused
                reports.all[index].reason = .discarded
            }
        }
    }

    private func postpone(_ indexes: [Int], after error: TercetError) async throws {
        try await update(indexes) { report in
            report.failures += 1
            report.due = settings.now + backOff(failures: report.failures, first: firstBackOff)
            report.reason = error.reason
        }
    }

    private func update(_ indexes: [Int], _ change: @escaping @Sendable (inout Report) -> Void)
        async throws
    {
        try await store.use { state in
            try state.reports.update { reports in
                // The app may have deleted its folder meanwhile, which must not crash it.
                for index in indexes.filter(reports.all.indices.contains) {
                    // A racing process may have had its receipt or discarded it, and that stands.
                    let report = reports.all[index]
                    if report.status != .sent && report.reason != .discarded {
                        change(&reports.all[index])
                    }
                }
            }
        }
    }
}

struct ReportBatch: Encodable {
    let fingerprint: String
    let round: String?
    let segment: [String: String]?
    let reports: [Payload]
}

private func body(of report: Report, _ payload: Payload) throws -> Data {
    let batch = ReportBatch(
        fingerprint: report.fingerprint,
        round: report.round,
        segment: report.segment.isEmpty ? nil : report.segment,
        reports: [payload]
    )
    // Numbers vary in length. Spaces keep the size of the request from telling them apart.
    let missingDigits = payload.band.map { bandDigits - String($0).count } ?? 0
    let padding = max(shortReport - (try compactJSON(payload).count), missingDigits)
    return try compactJSON(batch) + Data(repeating: UInt8(ascii: " "), count: padding)
}
