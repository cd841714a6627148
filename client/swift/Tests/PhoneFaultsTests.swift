import Foundation
import XCTest

@testable import Tercet

/// Kinds of fault that other SDKs have had on phones. LifeCycleTests has more.
final class PhoneFaultsTests: SceneTest {
    func testRecordWaitsForNeitherTheDiskNorALock() async throws {
        let client = try scene.client()
        _ = try await client.ledger()
        let lock = try XCTUnwrap(scene.takeLock())
        client.record("usage", "Radio")
        XCTAssertFalse(try scene.holds("Radio"))
        try lock.close()
        _ = try await client.ledger()
        XCTAssertTrue(try scene.holds("Radio"))
    }

    func testRecordLosesNothingAmongThreads() async throws {
        let client = try scene.client()
        DispatchQueue.concurrentPerform(iterations: 5000) { _ in client.record("usage", "Search") }
        let totals = try await Settings(scene.options).store.use { try $0.totals.read() }
        expect(totals.pairs { _ in true }.map { _, total in total }, [5000])
    }

    func testRecordTakesAnyInput() async throws {
        let client = try scene.client()
        client.record("not/an/id", "Radio")
        client.record("usage", "Radio", .nan)
        client.record("usage", String(repeating: "Radio", count: 100))
        client.record("usage", "")
        client.record("usage", "Lyrics\0")
        expect(try await client.check("usage").leftOut, ["Lyrics\0"])
    }

    func testNoLockIsHeldDuringARequest() async throws {
        let client = try scene.client()
        let wasFree = Locked([Bool]())
        scene.duringRequest.use { [scene] hook in
            hook = {
                let lock = try scene.takeLock()
                wasFree.use { $0.append(lock != nil) }
                try lock?.close()
            }
        }
        expect(try await client.submit("usage", ["Search"]).status, .sent)
        expect(wasFree.current, [true, true])
    }

    /// A link to itself stands in for a locked file: it is there, and cannot be read.
    func testAFileThatIsLockedWithTheDeviceIsNeitherDamagedNorEmpty() async throws {
        let client = try scene.client()
        try await client.optIn()
        scene.wait(days: -7)
        try await client.submit("usage", ["Search"])
        scene.wait(days: 7)
        client.record("usage", "Radio")
        _ = try await client.ledger()
        scene.wait(days: 7)

        let aside = scene.parent.file("aside")
        for name in ["opted-in", "reports.json", "marks.json", "totals.json"] {
            let file = scene.folder.file(name)
            try file.move(to: aside)
            try FileManager.default.createSymbolicLink(at: file.url, withDestinationURL: file.url)
            expect(await client.flush(background: true).reason?.code, "state")
            XCTAssertThrowsError(try file.exists(), "\(name) was replaced")
            try aside.move(to: file)
        }
        expect(try scene.postedRounds(), ["2030-W01"])
        expect(await client.flush().recorded.map(\.leftOut), [["Radio"]])
        expect(try await client.ledger().entries.count, 2)
    }

    func testADroppedClientIsFreedAndWhatItRecordedIsSaved() async throws {
        weak var witness: Locked<Date>?
        do {
            let now = Locked(scene.now.current)
            witness = now
            var options = scene.options
            options.clock = { now.current }
            try Client(options).record("usage", "Radio")
        }
        try await onDisk {}
        XCTAssertNil(witness)
        XCTAssertTrue(try scene.holds("Radio"))
    }

    func testWhatIsRecordedBeforeConsentIsNotSavedAfterIt() async throws {
        var options = scene.options
        options.requireConsent = true
        let client = try Client(options)
        client.record("usage", "before")
        try await client.optIn()
        client.record("usage", "after")
        expect(try await client.check("usage").leftOut, ["after"])
    }

    func testAnOptOutStopsAFlushUnderWayAndOutlastsTheNextLaunch() async throws {
        let client = try scene.client()
        client.record("usage")
        client.record("usage", "Radio")
        scene.wait(days: 7)
        scene.duringRequest.use { $0 = { try await client.optOut() } }
        await client.flush()

        let relaunched = try scene.client()
        relaunched.record("usage", "Radio")
        await relaunched.flush()
        expect(try await relaunched.ledger().consent, .withdrawn)
        expect(scene.requests.current.map(\.body), [nil])
        XCTAssertFalse(try scene.holds("Radio"))
    }

    func testAnOptOutOvertakesWhatWaitsForTheLockAndAnEarlierOptInCannotUndoIt() async throws {
        let waits = Locked(0)
        var options = scene.options
        options.askForTime = { block in
            waits.use { $0 += 1 }
            DispatchQueue.global().async { block(false) }
        }
        let client = try Client(options)
        client.record("usage", "Radio")
        try await onDisk {}
        let lock = try XCTUnwrap(scene.takeLock())
        let optIn = Task { try await client.optIn() }
        while waits.current < 2 { await sleep(seconds: 0.01) }
        try await client.optOut()
        expect(try [scene.folder.file("opted-out").exists(), scene.holds("Radio")], [true, false])
        try lock.close()
        try await optIn.value
        expect(try await client.ledger().consent, .withdrawn)
    }

    func testAnOptOutThatCouldNotBeSavedIsSavedLater() async throws {
        try scene.parent.deletingLastPathComponent().file(scene.parent.lastPathComponent)
            .createEmpty()
        let optedOut: Void? = try? await scene.client().optOut()
        XCTAssertNil(optedOut)
        try FileManager.default.removeItem(at: scene.parent)
        expect(try await scene.client().submit("usage", ["Search"]).status, .optedOut)
        XCTAssertTrue(try scene.folder.file("opted-out").exists())
    }

    func testTotalsInTheDraftOfAKilledProcessAreErased() async throws {
        let client = try scene.client()
        _ = try await client.ledger()
        try Data("Radio".utf8).write(to: scene.folder.file("totals.json.draft").url)
        await client.flush()
        XCTAssertFalse(try scene.holds("Radio"))
    }
}
