from clearing.admin.progress import Progress, waiting_for
from clearing.jobs.kinds import KINDS
from clearing.models import Job


def job_progress(job: Job | None, label: str) -> Progress | None:
    """For a job that does not say how far it has come. None once it has ended."""
    if job is None or job.state not in Job.LIVE:
        return None
    return waiting_for(KINDS[job.kind].lane) if job.state == Job.State.QUEUED else Progress(label, 0)
