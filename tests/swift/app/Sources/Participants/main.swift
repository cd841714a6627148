// Each line of input is one participant's last week, as in: Search 4 Radio 1

import Foundation
import Tercet

let url = CommandLine.arguments[1]
let collection = CommandLine.arguments[2]
let now = Date(timeIntervalSince1970: Double(CommandLine.arguments[3])!)

while let line = readLine() {
    let folder = URL(fileURLWithPath: "state/\(UUID())")
    var today = Options(url: url, app: "com.example.music", maxEpsilon: 4, storage: .folder(folder))
    today.clock = { [now] in now }
    var lastWeek = today
    lastWeek.clock = { [now] in now - 7 * 24 * 3600 }

    let client = try Client(lastWeek)
    client.record(collection)
    let words = line.split(separator: " ").map(String.init)
    for index in stride(from: 0, to: words.count, by: 2) {
        client.record(collection, words[index], Double(words[index + 1])!)
    }
    let flushed = await (try Client(today)).flush()
    print(flushed.newlyRefused.first?.reason?.code ?? "\(flushed.sent.count) sent")
}
