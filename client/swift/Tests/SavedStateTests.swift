import Foundation
import XCTest

@testable import Tercet

/// What a release saved must open whole in every later release, so never renew these files.
final class SavedStateTests: SceneTest {
    override func setUpWithError() throws {
        let sample = testsFolder.appendingPathComponent("state-0.3.0")
        try FileManager.default.createDirectory(at: scene.parent, withIntermediateDirectories: true)
        try FileManager.default.copyItem(at: sample, to: scene.folder)
        scene.wait(days: 7)
    }

    func testTheLedgerTheOutboxTheTotalsAndConsentCarryOver() async throws {
        var options = scene.options
        options.requireConsent = true
        let client = try Client(options)
        let flushed = await client.flush()
        expect(try scene.postedRounds(), ["2030-W01", "2030-W02"])
        expect(flushed.recorded.map(\.leftOut), [["Radio"]])
        expect(flushed.recorded.map(\.clamped), [["Search"]])
        let ledger = try await client.ledger()
        expect(ledger.lifetimeSpent, 3.583518938458)
        expect(ledger.entries[0].segment, ["platform": "ios"])
        expect(ledger.entries[0].created, scene.now.current - 14 * oneDay)
    }

    private func checkIns() async throws -> [[Int]] {
        struct CheckIn: Decodable {
            let age: Int
            let away: Int
        }
        var options = scene.options
        options.checkIn = true
        scene.wait(days: 7)
        await (try Client(options, collections: ["usage"])).flush()
        let posts = scene.requests.current.filter { $0.url.hasSuffix("check-ins") }
        let sent = try posts.compactMap(\.body).map {
            try JSONDecoder().decode(CheckIn.self, from: $0)
        }
        return sent.map { [$0.age, $0.away] }
    }

    func testTheFirstCheckInTakesItsAgeFromTheLedgerAndTheMarks() async throws {
        expect(try await checkIns(), [[3, 2]])
    }

    func testTheCheckInThatRelease4LeftWaitingIsSent() async throws {
        let sample = testsFolder.appendingPathComponent("state-0.4.0/marks.json")
        try scene.folder.file("marks.json").replace(with: Data(contentsOf: sample))
        expect(try await checkIns(), [[1, 1], [3, 2]])
    }

    func testTheStateOfANewerReleaseIsLeftAlone() async throws {
        let newer = Data(#"{"format": 2}"#.utf8)
        for name in ["totals.json", "reports.json", "marks.json"] {
            let file = scene.folder.file(name)
            let current = try XCTUnwrap(file.read())
            try file.replace(with: newer)
            expect(await (try scene.client()).flush().reason?.code, "state")
            expect(try file.read(), newer)
            try file.replace(with: current)
        }
        XCTAssertFalse(try scene.postedRounds().contains("2030-W02"))
    }
}
