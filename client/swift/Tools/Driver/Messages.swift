import Foundation

/// One line from the runner. Which fields it has depends on `do`.
struct Command: Decodable {
    struct GivenOptions: Decodable {
        let url: String
        let app: String
        let maxEpsilon: Double
        let totalEpsilon: Double?
        let budgetPeriod: Period?
        let shortestPeriod: Period?
        let segment: [String: String]?
        let requireConsent: Bool?
        let checkIn: Bool?
        let token: String?

        enum CodingKeys: String, CodingKey {
            case url, app, segment, token
            case maxEpsilon = "max_epsilon"
            case totalEpsilon = "total_epsilon"
            case budgetPeriod = "budget_period"
            case shortestPeriod = "shortest_period"
            case requireConsent = "require_consent"
            case checkIn = "check_in"
        }
    }

    /// `[key, weight]`, or a key alone.
    struct GivenPair: Decodable {
        let key: String
        var weight: Double?

        init(from decoder: any Decoder) throws {
            if var both = try? decoder.unkeyedContainer() {
                key = try both.decode(String.self)
                weight = try both.decode(Double.self)
            } else {
                key = try String(from: decoder)
            }
        }
    }

    enum CodingKeys: String, CodingKey {
        case `do`, now, client, folder, options, collection, pairs, key, weight, combine
        case background, commands, spec, count, url
        case discardPending = "discard_pending"
    }

    let `do`: String
    let now: Double?
    let client: String?
    let folder: String?
    let options: GivenOptions?
    let collection: String?
    let pairs: [GivenPair]?
    let key: String?
    let weight: Double?
    let combine: Combination?
    let background: Bool?
    let discardPending: Bool?
    let commands: [Command]?
    let spec: Spec?
    let count: Int?
    let url: String?

    var isKeyList: Bool { pairs!.allSatisfy { $0.weight == nil } }
    var weightedPairs: [(String, Double)] { pairs!.map { ($0.key, $0.weight ?? 1) } }

    static func decode(_ line: String) throws -> Command {
        let decoder = JSONDecoder()
        decoder.nonConformingFloatDecodingStrategy = .convertFromString(
            positiveInfinity: "Infinity", negativeInfinity: "-Infinity", nan: "NaN")
        return try decoder.decode(Command.self, from: Data(line.utf8))
    }
}

struct Reply {
    var result: (any Sendable)?
    var error: (any Error)?
    var now: Date?
}

func encode(_ reply: Reply) throws -> Data {
    let encoder = JSONEncoder()
    encoder.keyEncodingStrategy = .convertToSnakeCase
    return try encoder.encode(Described(reply))
}

/// Any result or error as JSON. A structure gives its properties, whose names the encoder changes.
private struct Described: Encodable {
    private let value: Any

    init(_ value: Any) {
        self.value = value
    }

    func encode(to encoder: any Encoder) throws {
        let mirror = Mirror(reflecting: value)
        if mirror.displayStyle == .optional {
            let wrapped = mirror.children.first.map { Described($0.value) }
            return try wrapped.encode(to: encoder)
        }
        switch value {
        case let date as Date: try (date.timeIntervalSince1970 * 1000).rounded().encode(to: encoder)
        case let number as Double: try (number.isFinite ? number : nil).encode(to: encoder)
        case let list as [Any]: try list.map(Described.init).encode(to: encoder)
        case let plain as any Encodable: try plain.encode(to: encoder)
        case let name as any RawRepresentable: try Described(name.rawValue).encode(to: encoder)
        case let error as any Error where !(error is TercetError):
            try ["code": "crash", "message": "\(error)"].encode(to: encoder)
        default:
            var fields = encoder.container(keyedBy: Fields.Name.self)
            // The runner compares results, so they leave out the random report.
            for (name, property) in mirror.children where name != "report" {
                try fields.encode(Described(property), forKey: .init(stringValue: name!))
            }
            if let checked = value as? CheckResult {
                try fields.encode(checked.ok, forKey: .init(stringValue: "ok"))
            }
        }
    }
}
