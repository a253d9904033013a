# For Binder, and for macOS and Windows. Build it from the root of the checkout:
#   docker build --platform linux/amd64 -f binder/Dockerfile -t meg-firedrake .
# The set-up has been tested on x86-64 only, so Apple silicon runs that image by emulation.
FROM --platform=linux/amd64 docker.io/library/debian:13-slim

# The environment comes first, so that a change to a lesson does not build it again.
COPY environment.yml /opt/meg-firedrake/
COPY scripts/pins /opt/meg-firedrake/scripts/pins
COPY scripts/setup /opt/meg-firedrake/scripts/setup
COPY binder/prepare /opt/meg-firedrake/binder/
RUN bash /opt/meg-firedrake/binder/prepare libraries && bash /opt/meg-firedrake/binder/prepare environment /opt/course

ARG NB_USER=jovyan
ARG NB_UID=1000
COPY . /opt/meg-firedrake
RUN bash /opt/meg-firedrake/binder/prepare install /opt/course \
    && bash /opt/meg-firedrake/binder/prepare user "${NB_USER}" "${NB_UID}"

# Binder has one core, on which the lessons start two MPI ranks.
ENV USER=${NB_USER} \
    HOME=/home/${NB_USER} \
    LANG=C.UTF-8 \
    SHELL=/bin/bash \
    PATH=/opt/course/bin:/opt/course/firedrake/bin:${PATH} \
    OMP_NUM_THREADS=1 \
    OMPI_MCA_rmaps_base_oversubscribe=1 \
    PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe \
    JUPYTER_CONFIG_PATH=/opt/meg-firedrake/jupyter \
    FIREDRAKE_CACHE_DIR=/home/${NB_USER}/.cache/firedrake
USER ${NB_USER}
WORKDIR /home/${NB_USER}

# mybinder.org ends a build after an hour. No further lesson's kernels are compiled after this many minutes.
ARG WARM_MINUTES=25
RUN bash /opt/meg-firedrake/binder/prepare course tutorials --minutes "${WARM_MINUTES}"

EXPOSE 8888
# Binder passes its own command. Jupyter prints a link with its token.
CMD ["jupyter", "lab", "--ip=0.0.0.0", "--no-browser", "--LabApp.default_url=/lab/tree/tutorials/00_first_flow.ipynb"]
