# For Binder, and for macOS and Windows. Build it from the root of the checkout:
#   docker build --platform linux/amd64 -f binder/Dockerfile -t meg-firedrake .
# Gmsh has no wheel for Linux on ARM, so Apple silicon runs the x86-64 image by emulation.
FROM --platform=linux/amd64 firedrakeproject/firedrake-vanilla-default:2026.10.0

ARG NB_USER=jovyan
ARG NB_UID=1000

COPY . /opt/meg-firedrake
RUN bash /opt/meg-firedrake/binder/prepare libraries \
    && bash /opt/meg-firedrake/binder/prepare install /opt/course \
    && bash /opt/meg-firedrake/binder/prepare user "${NB_USER}" "${NB_UID}"

ENV USER=${NB_USER} \
    HOME=/home/${NB_USER} \
    PATH=/opt/course/bin:${PATH} \
    OMP_NUM_THREADS=1 \
    JUPYTER_CONFIG_PATH=/opt/meg-firedrake/jupyter \
    FIREDRAKE_CACHE_DIR=/home/${NB_USER}/.cache/firedrake
USER ${NB_USER}
WORKDIR /home/${NB_USER}
RUN bash /opt/meg-firedrake/binder/prepare course tutorials

EXPOSE 8888
# Binder passes its own command. Jupyter prints a link with its token.
ENTRYPOINT []
CMD ["jupyter", "lab", "--ip=0.0.0.0", "--no-browser", "--LabApp.default_url=/lab/tree/tutorials/00_first_flow.ipynb"]
