import Foundation

/// Lets the conformance runner use the SDK. tests/conformance/README.md lists the commands.
///
/// It is no target of the package: tests/conformance/sdks/swift.py compiles it with the sources.
@main
enum Driver {
    private static let now = Locked(Date())
    private static let clients = Locked([String: Client]())

    static func main() async throws {
        signal(SIGXFSZ, SIG_IGN)
        while let line = readLine() {
            let command = try Command.decode(line)
            now.use { $0 = Date(timeIntervalSince1970: (command.now ?? 0) / 1000) }
            var answer = await answer(command)
            answer.now = now.current
            try FileHandle.standardOutput.write(contentsOf: encode(answer) + Data("\n".utf8))
        }
    }

    private static func answer(_ command: Command) async -> Reply {
        do {
            return Reply(result: try await perform(command))
        } catch {
            return Reply(error: error)
        }
    }

    private static func perform(_ command: Command) async throws -> (any Sendable)? {
        switch command.do {
        case "open":
            let client = try Client(options(command))
            clients.use { $0[command.client!] = client }
            return nil
        case "together":
            let tasks = command.commands!.map { command in Task { await answer(command) } }
            var replies: [Reply] = []
            for task in tasks { replies.append(await task.value) }
            return replies
        case "sample": return sample(command)
        case "url": return try normalise(url: command.url!)
        default: return try await call(clients.current[command.client!]!, command)
        }
    }

    private static func call(_ client: Client, _ command: Command) async throws -> (any Sendable)? {
        let collection = command.collection ?? ""
        switch command.do {
        case "submit" where command.isKeyList:
            return try await client.submit(collection, command.weightedPairs.map { key, _ in key })
        case "submit": return try await client.submit(collection, pairs: command.weightedPairs)
        case "flush": return await client.flush(background: command.background!)
        case "check": return try await client.check(collection)
        case "ledger": return try await client.ledger()
        case "opt_in": try await client.optIn()
        case "opt_out": try await client.optOut(discardPending: command.discardPending!)
        case "record":
            client.record(collection, command.key, command.weight!, combine: command.combine!)
        case "record_many":
            for (key, weight) in command.weightedPairs { client.record(collection, key, weight) }
        default: throw Malformed(field: "do")
        }
        // Waits until what was recorded is saved.
        try await onDisk {}
        return nil
    }

    private static func options(_ command: Command) -> Options {
        let given = command.options!
        var options = Options(
            url: given.url,
            app: given.app,
            maxEpsilon: given.maxEpsilon,
            totalEpsilon: given.totalEpsilon,
            budgetPeriod: given.budgetPeriod,
            shortestPeriod: given.shortestPeriod,
            checkIn: given.checkIn ?? false,
            segment: given.segment ?? [:],
            requireConsent: given.requireConsent ?? false,
            token: given.token,
            storage: .folder(URL(fileURLWithPath: command.folder!)),
            clock: { now.current }
        )
        options.pause = { seconds in now.use { $0 += seconds } }
        return options
    }

    private static func sample(_ command: Command) -> [[any Sendable]] {
        let spec = command.spec!
        let fitted = spec.fit(command.weightedPairs)
        var draws = Draws()
        var counts: [Payload: Int] = [:]
        for _ in 0..<command.count! { counts[spec.sample(fitted, &draws), default: 0] += 1 }
        return counts.map { payload, times in [payload, times] }
    }
}
