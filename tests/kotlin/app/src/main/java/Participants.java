import java.io.File;
import java.util.Scanner;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import tercet.Client;
import tercet.FlushResult;
import tercet.Options;
import tercet.Period;

/** Each line of input is one participant's last week, as keys and weights. Each is reported. */
class Participants {
    public static void main(String[] arguments) {
        String collection = arguments[1];
        long now = Long.parseLong(arguments[2]);
        AtomicLong daysAgo = new AtomicLong();
        Options options = new Options(arguments[0], "com.example.app", 4);
        options.setShortestPeriod(Period.WEEK);
        options.setClock(() -> now - TimeUnit.DAYS.toMillis(daysAgo.get()));

        Scanner lines = new Scanner(System.in);
        for (int number = 0; lines.hasNextLine(); number++) {
            Client client = new Client(options, new File("participants/" + number));
            daysAgo.set(7);
            client.record(collection);
            Scanner pairs = new Scanner(lines.nextLine());
            while (pairs.hasNext()) {
                client.record(collection, pairs.next(), pairs.nextInt());
            }
            daysAgo.set(0);
            FlushResult flushed = client.flush().join();
            if (flushed.getSent().size() != 1) {
                throw new AssertionError(flushed);
            }
        }
    }
}
