// What the generated client takes from NuGet and Debian does not have. A project with those packages needs none of this.

using System;
using System.Threading.Tasks;

// Imported by the classes of unions, which use nothing of it.
namespace JsonSubTypes
{
    static class Unused { }
}

// Used only if a retry policy is set.
namespace Polly
{
    public enum OutcomeType { Successful, Failure }

    public class PolicyResult<T>
    {
        public OutcomeType Outcome { get; set; }
        public T Result { get; set; }
        public Exception FinalException { get; set; }
    }

    public interface ISyncPolicy<T> { }

    public interface IAsyncPolicy<T>
    {
        Task<PolicyResult<T>> ExecuteAndCaptureAsync(Func<Task<T>> action);
    }
}

// Json.NET 6 has no naming strategies. The client's leaves given names alone, and every field has one.
namespace Sojourn
{
    class CamelCaseNamingStrategy
    {
        public bool OverrideSpecifiedNames { get; set; }
    }

    class DefaultContractResolver : Newtonsoft.Json.Serialization.DefaultContractResolver
    {
        public CamelCaseNamingStrategy NamingStrategy { get; set; }
    }
}
