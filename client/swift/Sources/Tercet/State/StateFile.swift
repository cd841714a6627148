import Foundation

private let currentFormat = 1

/// What a file of the state holds. Its properties' names are those in the file, so none may change.
protocol FileContent: Codable, Equatable {
    /// What it holds before there is a file.
    init()
}

/// One JSON file of the state, while the lock is held. It is read when first needed.
final class StateFile<Content: FileContent> {
    private struct Header: Decodable {
        let format: Int
    }

    private struct Document: Codable {
        let format: Int
        let content: Content
    }

    let file: File
    private let discardsDamage: Bool
    private var saved: Content?

    /// Only the ledger guards so much that damage to it must stop the reports.
    init(_ file: File, discardsDamage: Bool = false) {
        self.file = file
        self.discardsDamage = discardsDamage
    }

    /// A file that cannot be read is left as it is.
    func read() throws -> Content {
        let content = try saved ?? file.read().map(decode) ?? Content()
        saved = content
        return content
    }

    func write(_ content: Content) throws {
        try file.replace(with: compactJSON(Document(format: currentFormat, content: content)))
        saved = content
    }

    /// For what must be saved: on a full disk, the saved specs give way.
    func update(_ change: (inout Content) -> Void) throws {
        var content = try read()
        change(&content)
        if content == saved { return }
        do {
            try write(content)
        } catch {
            SavedSpecs(folder: file.url.deletingLastPathComponent()).forgetAll()
            try write(content)
        }
        try file.outlastPowerCut()
    }

    func delete() throws {
        try file.delete()
        saved = nil
    }

    private func decode(_ data: Data) throws -> Content {
        let decoder = JSONDecoder()
        let document = try? decoder.decode(Document.self, from: data)
        let format = document?.format ?? (try? decoder.decode(Header.self, from: data))?.format
        if let format, format > currentFormat {
            throw TercetError(.state, "\(file.url.path) is from a newer release of the SDK")
        }
        if let document { return document.content }
        guard discardsDamage else { throw TercetError(.state, "\(file.url.path) is damaged") }
        try file.delete()
        return Content()
    }
}
