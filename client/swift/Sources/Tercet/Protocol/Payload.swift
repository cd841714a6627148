import Foundation

/// A report. Each encoding has its own fields, and the others are left out of the JSON.
struct Payload: Codable, Hashable {
    var id: String?
    var key: Int?
    var value: Int8?
    var vector: String?
    var tuples: String?
    var seed: String?
    var cell: Int?
    var size: Int?
    var more: Bool?
    var question: Int?
    var band: Int?
}

enum Encoding: String {
    case tuple, vector, tuples, cell
}

// Each function takes the output's −1, 0 or +1 by position. So what it writes is in ascending
// order, whatever the order of the draws, which could give the input away.

func encodeTuple(_ signs: [Int8]) -> Payload {
    Payload(key: signs.firstIndex { $0 != 0 }, value: signs.first { $0 != 0 })
}

func encodeVector(_ signs: [Int8]) -> Payload {
    var bytes = [UInt8](repeating: 0, count: vectorBytes(positions: signs.count))
    for position in signs.indices {
        let code = signs[position] < 0 ? 2 : UInt8(signs[position])
        bytes[position / 4] |= code << (2 * (position % 4))
    }
    return Payload(vector: Data(bytes).base64EncodedString())
}

func encodeTuples(_ signs: [Int8]) -> Payload {
    var numbers: [UInt32] = []
    for position in signs.indices where signs[position] != 0 {
        let signBit = signs[position] < 0 ? 1 : 0
        numbers.append(UInt32(2 * position + signBit).littleEndian)
    }
    let bytes = numbers.withUnsafeBytes { Data($0) }
    return Payload(tuples: bytes.base64EncodedString())
}

func vectorBytes(positions: Int) -> Int {
    (positions + 3) / 4
}

func hex(_ word: UInt64) -> String {
    padded(String(word, radix: 16), to: 16)
}

func padded(_ digits: String, to width: Int) -> String {
    String(repeating: "0", count: max(0, width - digits.count)) + digits
}
