// Usage: java Submit.java FILE, with WHOLESALE_URL and WHOLESALE_API_KEY set. Prints the accepted task.
import java.net.URI;
import java.net.URLEncoder;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.UUID;

public class Submit {
    public static void main(String[] arguments) throws Exception {
        Path file = Path.of(arguments[0]);
        String boundary = UUID.randomUUID().toString();
        String name = URLEncoder.encode(file.getFileName().toString(), StandardCharsets.UTF_8).replace("+", "%20");
        String head = """
            --%1$s\r
            Content-Type: application/json; charset=UTF-8\r
            \r
            {"@type": "UpdateTableTaskV2", "tableType": "subjectEquipmentData",
             "relatedParty": [{"@referredType": "Organization", "role": "owner"}]}\r
            --%1$s\r
            Content-Type: text/csv\r
            Content-Disposition: attachment; filename*=UTF-8''%2$s\r
            \r
            """.formatted(boundary, name);
        HttpRequest request = HttpRequest
            .newBuilder(URI.create(System.getenv("WHOLESALE_URL") + "/batchManagement/v1/updateTableTask"))
            .header("Authorization", "Bearer " + System.getenv("WHOLESALE_API_KEY"))
            .header("Idempotency-Key", UUID.randomUUID().toString())
            .header("Content-Type", "multipart/mixed; boundary=" + boundary)
            .POST(HttpRequest.BodyPublishers.concat(
                HttpRequest.BodyPublishers.ofString(head),
                HttpRequest.BodyPublishers.ofFile(file),
                HttpRequest.BodyPublishers.ofString("\r\n--" + boundary + "--\r\n")))
            .build();
        HttpResponse<String> reply = HttpClient.newHttpClient().send(request, HttpResponse.BodyHandlers.ofString());
        System.out.println(reply.body());
        System.exit(reply.statusCode() == 202 ? 0 : 1);
    }
}
