package tercet.state

import tercet.TercetException
import tercet.TercetException.Code
import tercet.protocol.Json
import tercet.protocol.Malformed
import java.io.File
import java.io.FileOutputStream
import java.io.IOException
import java.nio.file.Files
import java.nio.file.StandardCopyOption

private const val FORMAT = 1

/** One JSON file of the state. A process that is killed leaves it either as it was, or whole. */
internal class StateFile(private val folder: File, name: String) {
    private val file = File(folder, name)
    private val draft = File(folder, "$name.draft")
    private var saved: String? = null

    /** Calls [parse] unless there is no such file yet. One that cannot be read is left as it is. */
    fun read(parse: (Json) -> Unit) = read(parse) { error ->
        throw TercetException(Code.STATE, "$file is damaged: ${error.message}")
    }

    /** For a file that guards nothing: if it is damaged, [undo] follows and the file is deleted. */
    fun readOrDiscard(undo: () -> Unit, parse: (Json) -> Unit) = read(parse) {
        undo()
        delete()
    }

    private fun read(parse: (Json) -> Unit, ifDamaged: (Malformed) -> Unit) {
        // A killed process may have left raw totals there.
        draft.delete()
        if (!file.exists()) return
        try {
            val text = file.readText()
            val document = Json.parse(text)
            if (document["format"].int() != FORMAT) {
                throw TercetException(Code.STATE, "$file is from a newer release of the SDK")
            }
            parse(document)
            saved = text
        } catch (error: Malformed) {
            ifDamaged(error)
        }
    }

    fun write(vararg members: Pair<String, Any?>) {
        val text = Json.write(mapOf("format" to FORMAT, *members))
        if (text == saved) return
        try {
            FileOutputStream(draft).use { stream ->
                stream.write(text.toByteArray())
                stream.fd.sync()
            }
            putDraftInPlace()
        } finally {
            draft.delete()
        }
        // API 24 cannot sync a folder. On Android's file systems, this saves the new name too.
        FileOutputStream(file, true).use { it.fd.sync() }
        saved = text
    }

    /** For what must be saved: on a full disk, the saved specs give way. */
    fun writeMakingRoom(vararg members: Pair<String, Any?>) {
        try {
            write(*members)
        } catch (_: IOException) {
            val specs = folder.listFiles().orEmpty().filter { it.name.startsWith(SPEC_PREFIX) }
            specs.forEach(File::delete)
            write(*members)
        }
    }

    fun delete() {
        draft.delete()
        if (!file.delete() && file.exists()) throw IOException("cannot delete $file")
        saved = null
    }

    @NotOnAndroid
    private fun putDraftInPlace() {
        if (File.separatorChar == '\\') {
            // On Windows, renameTo does not replace a file.
            Files.move(draft.toPath(), file.toPath(), StandardCopyOption.ATOMIC_MOVE)
        } else if (!draft.renameTo(file)) {
            throw IOException("cannot replace $file")
        }
    }
}

/** Tells Animal Sniffer that the calls above API 24 in a function never run on Android. */
@Retention(AnnotationRetention.BINARY)
internal annotation class NotOnAndroid

// Enums are saved by name, which shrinkers keep.
internal inline fun <reified T : Enum<T>> Json.enum(): T =
    enumValues<T>().find { it.name == text() } ?: refuse()

internal fun Json.labels(): Map<String, String> = members().mapValues { (_, value) -> value.text() }
