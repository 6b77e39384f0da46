# conda env create -f environment.yml. A test keeps this list in step with pyproject.toml.
name: sleepbench
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - pip:
      - anywidget>=0.9.13
      - defusedxml>=0.7
      - ipykernel>=6.29
      - ipywidgets>=8.1
      - jinja2>=3.1
      - joblib>=1.4
      - jupyter-client>=8.6
      - jupyter-core>=5.7
      - jupyterlab>=4.2
      - markupsafe>=2.1
      - nbconvert>=7.16
      - nbformat>=5.10
      - numba>=0.61
      - numpy>=2.0
      - openpyxl>=3.1
      - pandas>=2.2
      - papermill>=2.6
      - pillow>=10.4
      - plotly>=6.0
      - pooch>=1.8
      - pyedflib>=0.1.40
      - python-dateutil>=2.9
      - pywavelets>=1.7
      - rich>=13.7
      - scikit-learn>=1.6
      - scipy>=1.15
      - sleepecg>=0.5.9
      - soundfile>=0.12
      - statsmodels>=0.14.4
      - typer>=0.16
      - wfdb>=4.3
      - -e .
