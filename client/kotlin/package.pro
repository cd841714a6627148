# Packs the jar. Internal classes lose their names, since Java could otherwise call them, and the
# compiler's notes on them, which are a quarter of the size. No code is changed, and stack traces
# keep their files and lines.
-dontoptimize
# Two names that differ only in case are one file on macOS and Windows.
-dontusemixedcaseclassnames
-repackageclasses tercet.internal
-keepattributes Signature,Exceptions,InnerClasses,EnclosingMethod,SourceFile,LineNumberTable
-keepattributes *Annotation*
-keepparameternames
-keep class kotlin.Metadata

# The public API, which is all that has no package of its own, and two classes for Android.
-keep public class !tercet.*Kt, tercet.* { public *; }
-keep public class tercet.android.Tercet, tercet.android.DeliveryService { public *; }

# The state holds an enum's name, which is looked up among its values.
-keepclassmembers enum tercet.** { *; }

# ProGuard cannot read the compiler's notes on a few classes of the standard library.
-dontwarn kotlin.**
-dontnote
