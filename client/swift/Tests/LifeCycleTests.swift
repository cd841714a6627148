import Foundation
import XCTest

@testable import Tercet

/// Being in front, in the background, suspended, or a widget.
final class LifeCycleTests: SceneTest {
    /// Keeps the app in front for so many days, in which each pause takes an hour.
    private func stayInFront(
        days: Double, options: Options, eachHour: @escaping @Sendable (Int) async -> Void = { _ in }
    ) async throws {
        let hours = Locked(0)
        var options = options
        options.pause = { [scene] _ in
            scene.now.use { $0 += hour }
            hours.use { $0 += 1 }
            await eachHour(hours.current)
            if Double(hours.current) >= 24 * days { withUnsafeCurrentTask { $0?.cancel() } }
        }
        let client = try Client(options, collections: ["usage"])
        await Task { await client.reportWhileInUse() }.value
    }

    func testAnAppThatStaysInFrontReportsEveryRound() async throws {
        try await stayInFront(days: 15, options: scene.options)
        expect(try scene.postedRounds(), ["2030-W02", "2030-W03"])
    }

    func testReportingStartsAfterAnOptInByAnotherClient() async throws {
        var options = scene.options
        options.requireConsent = true
        let other = try Client(options)
        try await stayInFront(days: 6, options: options) { hours in
            if hours == 3 { try? await other.optIn() }
        }
        expect(try scene.postedRounds(), ["2030-W02"])
    }

    func testTheBackgroundDeliversTheLastRoundAndIsNoUse() async throws {
        await (try scene.client()).flush()
        for _ in 0..<3 {
            scene.wait(days: 7)
            let woken = try scene.client()
            woken.record("usage", "Search")
            await woken.flush(background: true)
        }
        expect(try scene.postedRounds(), ["2030-W02"])
    }

    func testCancellingAFlushEndsItsRequest() async throws {
        let requested = expectation(description: "a request")
        let wasCancelled = Locked(false)
        scene.duringRequest.use { hook in
            hook = {
                requested.fulfill()
                await sleep(seconds: 120)
                wasCancelled.use { $0 = Task.isCancelled }
            }
        }
        let client = try scene.client()
        let flush = Task { await client.flush() }
        await fulfillment(of: [requested], timeout: 120)
        flush.cancel()
        _ = await flush.value
        XCTAssertTrue(wasCancelled.current)
    }

    func testTheSystemIsKeptFromSuspendingUntilTheLockIsFree() async throws {
        let events = Locked([String]())
        let ended = expectation(description: "the end of the system's leave")
        var options = scene.options
        options.askForTime = { block in
            events.use { $0.append("asked") }
            DispatchQueue.global().async {
                block(false)
                events.use { $0.append("may suspend") }
                ended.fulfill()
            }
        }
        try await Settings(options).store.use { [scene] _ in
            // Time enough for a block that does not wait to be seen ending early.
            Thread.sleep(forTimeInterval: 0.05)
            let isLocked = try scene.takeLock() == nil
            events.use { $0.append(isLocked ? "locked" : "free") }
        }
        await fulfillment(of: [ended], timeout: 120)
        expect(events.current, ["asked", "locked", "may suspend"])
    }

    func testAnAppThatIsAboutToBeSuspendedTakesNoLockButCanOptOut() async throws {
        var options = scene.options
        options.askForTime = { block in DispatchQueue.global().async { block(true) } }
        let client = try Client(options, collections: ["usage"])
        expect(await client.flush().reason?.code, "state")
        try await client.optOut()
        expect(try await scene.client().ledger().consent, .withdrawn)
    }

    func testTotalsOutlastARefusalOfTimeUnlessConsentIsLacking() async throws {
        let isRefused = Locked(true)
        var options = scene.options
        options.requireConsent = true
        options.askForTime = { block in DispatchQueue.global().async { block(isRefused.current) } }
        let client = try Client(options, collections: ["usage"])
        client.record("usage", "before")
        try await scene.client().optIn()
        client.record("usage", "after")
        try await onDisk {}
        XCTAssertFalse(try scene.holds("after"))
        isRefused.use { $0 = false }
        expect(try await client.check("usage").leftOut, ["after"])
    }

    func testTotalsAreGatheredInFrontAndSavedOnLeaving() async throws {
        let client = try scene.client()
        let front = Task { await client.reportWhileInUse() }
        while scene.requests.current.isEmpty { await sleep(seconds: 0.01) }
        for key in ["First", "Second"] {
            client.record("usage", key)
            try await onDisk {}
        }
        expect(try [scene.holds("First"), scene.holds("Second")], [true, false])
        front.cancel()
        await front.value
        try await onDisk {}
        XCTAssertTrue(try scene.holds("Second"))
    }

    func testARestoredPhoneKeepsTheOptOutAndLosesItWithAnOptIn() async throws {
        let saved = Locked(false)
        var options = scene.options
        options.backup = Backup(
            hasOptOut: { saved.current }, setOptOut: { value in saved.use { $0 = value } })

        func consentOnNewPhone() async throws -> Consent {
            try await onDisk {}
            try FileManager.default.removeItem(at: scene.parent)
            return try await Client(options).ledger().consent
        }

        // As under a release that kept no copy.
        try await scene.client().optOut()
        _ = try await Client(options).ledger()
        expect(try await consentOnNewPhone(), .withdrawn)
        try await Client(options).optIn()
        expect(try await consentOnNewPhone(), .unasked)
        try await Client(options).optOut()
        expect(try await consentOnNewPhone(), .withdrawn)
    }

    func testAnAppAndItsWidgetMakeOneReport() async throws {
        let app = try scene.client()
        let widget = try scene.client()
        app.record("usage")
        app.record("usage", "Search", 6)
        widget.record("usage", "Search", 6)
        scene.wait(days: 7)
        expect(await widget.flush(background: true).recorded.map(\.clamped), [["Search"]])
        await app.flush()
        expect(try scene.postedRounds(), ["2030-W02"])
    }

    func testJoiningAnAppGroupKeepsTheLedgerAndTheOptOut() async throws {
        let before = Scene()
        defer { try? FileManager.default.removeItem(at: before.parent) }
        try await before.client().submit("usage", ["Search"])
        try await before.client().optOut()
        let client = try scene.client()
        try await client.optIn()

        try adopt(before.folder, into: scene.folder)
        let ledger = try await client.ledger()
        expect(ledger.consent, .withdrawn)
        expect(ledger.entries.map(\.round), ["2030-W02"])
        XCTAssertFalse(try File(url: before.folder).exists())
    }

    #if canImport(Darwin)
    func testTheStateIsOutsideBackups() async throws {
        _ = try await scene.client().ledger()
        let values = try scene.folder.resourceValues(forKeys: [.isExcludedFromBackupKey])
        expect(values.isExcludedFromBackup, true)
    }
    #else
    func testATargetThatLacksItsAppGroupKeepsNoStateOfItsOwn() async throws {
        var options = scene.options
        options.storage = .appGroup("group.com.example.music")
        expect(try await Client(options).check("usage").problems.map(\.code), ["state"])
    }
    #endif
}
