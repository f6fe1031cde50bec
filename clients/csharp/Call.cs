// Calls every endpoint through the generated C# client. clients/test_clients.py describes the arguments.

using System;
using System.Collections.Generic;
using System.IO;
using System.Linq;
using System.Text;
using System.Threading;
using Newtonsoft.Json;
using Newtonsoft.Json.Linq;
using Sojourn.Api;
using Sojourn.Client;
using Sojourn.Model;

static class Call
{
    static MtsfRequest Pumps(double shape)
    {
        var cutOff = new Minimum(of: new List<Distribution> {
            new Distribution(new Exponential(mean: 100)),
            new Distribution(new Deterministic(value: 168)),
        });
        var repair = new Mixture(components: new List<MixtureComponent> {
            new MixtureComponent(weight: 0.8, distribution: new Distribution(new Lognormal(mean: 8, sd: 4))),
            new MixtureComponent(weight: 0.2, distribution: new Distribution(cutOff)),
        });
        var life = new Weibull(shape: shape, scale: 1000);
        var pair = new Standby(lifetime: new Distribution(life), repair: new Distribution(repair));
        return new MtsfRequest(new RepairableSystem(pair));
    }

    /// <summary>Reads a request into the generated classes, and sends it.</summary>
    static object Replay(QuestionsApi questions, JToken call)
    {
        var type = Type.GetType("Sojourn.Model." + (string)call["schema"]);
        var method = (string)call["method"];
        var request = JsonConvert.DeserializeObject(call["request"].ToString(), type, AbstractOpenAPISchema.SerializerSettings);
        return typeof(QuestionsApi).GetMethod(char.ToUpperInvariant(method[0]) + method.Substring(1)).Invoke(questions, new[] { request });
    }

    static void Main(string[] arguments)
    {
        var configuration = new Configuration { BasePath = arguments[0], AccessToken = arguments[1] };
        var questions = new QuestionsApi(configuration);
        var batches = new BatchesApi(configuration);
        var operations = new OperationsApi(configuration);
        var seen = new Dictionary<string, object>();

        seen["pumps"] = questions.Mtsf(Pumps(2.5));
        try
        {
            questions.Mtsf(Pumps(-2.5));
        }
        catch (ApiException error)
        {
            seen["problem"] = JsonConvert.DeserializeObject<Problem>((string)error.ErrorContent, AbstractOpenAPISchema.SerializerSettings);
        }

        var items = new List<BatchItem> {
            new BatchItem(id: "P-101", mtsf: Pumps(2.5)),
            new BatchItem(id: 102, mtsf: Pumps(-2.5)),
        };
        seen["batch"] = batches.Batch(new BatchRequest(items));
        var jobId = batches.SubmitJob(new JobRequest(items), "csharp").Id;
        while (batches.GetJob(jobId).Status != Job.StatusEnum.Finished) Thread.Sleep(100);
        seen["job_results"] = batches.GetJobResults(jobId, 0, 10);
        seen["job"] = batches.CancelJob(jobId);
        batches.DeleteJob(jobId);

        seen["health"] = operations.Health();
        seen["readiness"] = operations.Readiness();
        seen["metrics"] = operations.Metrics();

        using (var workOrders = File.OpenRead(arguments[3]))
            seen["history"] = questions.FitHistory(workOrders, families: new List<string> { "weibull", "gamma" });
        seen["replayed"] = JArray.Parse(File.ReadAllText(arguments[2])).Select(call => Replay(questions, call)).ToList();

        Console.OutputEncoding = new UTF8Encoding(false);
        Console.WriteLine(JsonConvert.SerializeObject(seen));
    }
}
