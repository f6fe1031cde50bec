import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.File;
import java.net.http.HttpRequest.BodyPublishers;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.openapitools.client.ApiClient;
import org.openapitools.client.ApiException;
import org.openapitools.client.api.*;
import org.openapitools.client.model.*;

/** Calls every endpoint through the generated Java client. clients/test_clients.py describes the arguments. */
public class Call {
    static MtsfRequest pumps(double shape) {
        var cutOff = new Minimum()
            .addOfItem(new Distribution(new Exponential().mean(100.0)))
            .addOfItem(new Distribution(new Deterministic().value(168.0)));
        var minor = new Lognormal().mean(8.0).sd(4.0);
        var repair = new Mixture()
            .addComponentsItem(new MixtureComponent().weight(0.8).distribution(new Distribution(minor)))
            .addComponentsItem(new MixtureComponent().weight(0.2).distribution(new Distribution(cutOff)));
        var life = new Weibull().shape(shape).scale(1000.0);
        var pair = new Standby().lifetime(new Distribution(life)).repair(new Distribution(repair));
        return new MtsfRequest().system(new RepairableSystem(pair));
    }

    /** Reads a request into the generated classes, and sends it. */
    static Object replay(QuestionsApi questions, ObjectMapper json, JsonNode call) throws Exception {
        Class<?> type = Class.forName("org.openapitools.client.model." + call.get("schema").asText());
        String method = call.get("method").asText();
        return QuestionsApi.class.getMethod(method, type).invoke(questions, json.treeToValue(call.get("request"), type));
    }

    public static void main(String[] arguments) throws Exception {
        var client = new ApiClient();
        client.updateBaseUri(arguments[0]);
        client.setRequestInterceptor(request -> request.header("X-API-Key", arguments[1]));
        var json = client.getObjectMapper();
        var questions = new QuestionsApi(client);
        var batches = new BatchesApi(client);
        var operations = new OperationsApi(client);
        Map<String, Object> seen = new HashMap<>();

        seen.put("pumps", questions.mtsf(pumps(2.5)));
        try {
            questions.mtsf(pumps(-2.5));
        } catch (ApiException error) {
            seen.put("problem", json.readValue(error.getResponseBody(), Problem.class));
        }

        var items = List.of(
            new BatchItem().id(new ItemId("P-101")).mtsf(pumps(2.5)),
            new BatchItem().id(new ItemId(102L)).mtsf(pumps(-2.5)));
        seen.put("batch", batches.batch(new BatchRequest().items(items)));
        String jobId = batches.submitJob(new JobRequest().items(items), "java").getId();
        while (batches.getJob(jobId).getStatus() != Job.StatusEnum.FINISHED) Thread.sleep(100);
        seen.put("job_results", batches.getJobResults(jobId, 0, 10));
        seen.put("job", batches.cancelJob(jobId));
        batches.deleteJob(jobId);

        seen.put("health", operations.health());
        seen.put("readiness", operations.readiness());
        seen.put("metrics", operations.metrics());

        List<Object> replayed = new ArrayList<>();
        for (JsonNode call : json.readTree(new File(arguments[2]))) replayed.add(replay(questions, json, call));
        seen.put("replayed", replayed);

        // The generator's native library would send the file's path, so the interceptor puts its bytes in the body.
        var workOrders = new File(arguments[3]);
        var bytes = BodyPublishers.ofFile(workOrders.toPath());
        client.setRequestInterceptor(request -> request.header("X-API-Key", arguments[1]).POST(bytes));
        var upload = QuestionsApi.APIFitHistoryRequest.newBuilder().body(workOrders).families(List.of("weibull", "gamma"));
        seen.put("history", new QuestionsApi(client).fitHistory(upload.build()));

        json.writeValue(System.out, seen);
    }
}
