# R8 applies these by itself. The SDK uses no reflection, so it needs little.

# The system makes this class by name, and a scheduled job keeps that name across an app's updates.
-keep class tercet.android.DeliveryService { public <init>(); }

# The JVM has no Android classes.
-dontwarn tercet.android.**
-dontwarn android.security.NetworkSecurityPolicy
